// What a compiled program says of itself: to the supervisor as it starts, and in a note of its file.
import type { Interface } from './interface.js';

const VERSION = 1;

export interface Identity {
  readonly version: number;
  readonly name: string;
  /** What `--as` takes for it: its name, or the path of its file. */
  readonly source: string;
  readonly system: string;
  /** Missing for a program that has Linux's interface, and so runs as any platform. */
  readonly terms?: Readonly<Record<string, number>>;
}

export function identityOf(platform: Interface, source: string): Identity {
  const terms = platform.isTheMachines ? undefined : platform.terms;
  return { version: VERSION, name: platform.platform.name, source, system: platform.system.name, terms };
}

/** Undefined for what is not one. */
export function parseIdentity(text: string): Identity | undefined {
  try {
    const identity = JSON.parse(text) as Identity;
    return [identity.name, identity.source, identity.system].every((each) => typeof each === 'string')
      ? identity
      : undefined;
  } catch {
    return undefined;
  }
}

/** Why a program cannot run as a platform, as the rest of a sentence that starts with the program. */
export function objectionTo({ version, name, source, system, terms }: Identity, run: Interface): string | undefined {
  if (version > VERSION) return 'was compiled by a later release of polysock. Compile it again.';
  if (!terms) return undefined;
  const other = run.platform.name;
  const advice = `Run it with --as ${source}, or compile it again with --as ${other}.`;
  if (system !== run.system.name || run.isTheMachines)
    return `was compiled as ${name}, and cannot run as ${other}. ${advice}`;
  const ours = run.terms;
  const disputed = Object.keys(terms).find((term) => Object.hasOwn(ours, term) && ours[term] !== terms[term]);
  if (!disputed) return undefined;
  const cause = `${disputed} is ${terms[disputed]} in it, and ${ours[disputed]} there`;
  return `was compiled as ${name}, and cannot run as ${other}: ${cause}. ${name === other ? 'Compile it again.' : advice}`;
}
