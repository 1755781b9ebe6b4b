// What a finding says when the search for a cause fell short.
import { callsOf } from '../../core/network/spawn.js';
import type { Verdict } from '../attribute.js';
import type { Difference } from '../compare.js';
import type { Result } from '../subject.js';
import { listOf } from '../text.js';
import type { Call } from '../trace/call.js';

const OTHER_CAUSES =
  'Look for a number that platforms choose freely (an errno, a constant, a port), for code that tests what a ' +
  "platform has, or for a rule of a platform's own on its page of the manual.";

const DOUBTS: Readonly<Partial<Record<Verdict, string>>> = {
  'partly-explained': `No quirk, limit or option explains the rest of the difference. ${OTHER_CAUSES}`,
  unexplained: `No quirk, limit or option explains it. ${OTHER_CAUSES}`,
  'not-repeatable':
    'The outcome is not repeatable: one platform gives different outcomes by itself, so no cause is named.',
  'not-modelled': 'The real kernel does what linux-6 does not, so no quirk can be named.',
  'out-of-time': 'The search for a cause ran out of time. polysock blame searches to the end.',
};

export function doubtAbout({ reference, other, verdict, parting }: Difference): string | undefined {
  if (verdict !== 'unexplained' && verdict !== 'partly-explained') return DOUBTS[verdict];
  return (
    missingSocketNote(reference, parting?.[0]) ??
    missingSocketNote(other, parting?.[1]) ??
    ownCallsNote(reference, other) ??
    DOUBTS[verdict]
  );
}

function missingSocketNote({ platform: { name, personality } }: Result, call: Call | undefined): string | undefined {
  if (!personality || !call?.name.startsWith('socket') || !call.end?.gist.startsWith('-1')) return undefined;
  const words = call.parameters.split(/, |\|/);
  const kinds = personality.index.socketTypes;
  if (kinds.some(({ family, type }) => words.includes(family) && words.includes(type))) return undefined;
  const families = [...new Set(kinds.map(({ family }) => family))];
  const types = kinds.filter(({ family }) => family === words[0]).map(({ type }) => type);
  return `${name} has no such socket. It has only ${listOf(types.length > 0 ? [...new Set(types)] : families)}${types.length > 0 ? ` in ${words[0]}` : ''}.`;
}

/** Code that asks what a platform has takes another path on each, which no swap of traits can imitate. */
function ownCallsNote(a: Result, b: Result): string | undefined {
  const ownCalls = ({ platform, run }: Result, { platform: { personality } }: Result): string[] => {
    if (!personality) return [];
    const made = new Set(run.calls.filter(({ actor }) => /^os\b/.test(actor)).map(({ name }) => name));
    const [here, there] = [platform.personality ?? personality, personality].map(callsOf);
    const own = [...made].filter((name) => name in here && !(name in there));
    return own.length > 0 ? [`only ${platform.name} has ${listOf(own)}`] : [];
  };
  const clauses = [...ownCalls(a, b), ...ownCalls(b, a)];
  return clauses.length > 0 ? `The code makes other calls on each: ${clauses.join(', and ')}.` : undefined;
}
