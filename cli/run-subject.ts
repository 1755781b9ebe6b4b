// A command, as the subject of `compare` and `blame`.
import { Launch } from '../bridges/run/machine/launch.js';
import type { Observer } from '../bridges/run/observer.js';
import { supervise } from '../bridges/run/session.js';
import { UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import { CaptureFile } from '../porting/node/capture.js';
import { type Blocked, type Outcome, type Run, sameOutcome } from '../porting/outcome.js';
import type { Subject, SubjectSettings } from '../porting/subject.js';
import { counted } from '../porting/text.js';
import { logPackets } from '../porting/trace/packets.js';
import { Tracer } from '../porting/trace/tracer.js';
import { borrow } from '../porting/traits.js';
import { assess } from './departures.js';
import { OutcomeReader } from './run-outcome.js';
import { reachesPrograms } from './run-races.js';

const DEFAULT_TIMEOUT_MS = 60_000;
const DEFAULT_SEED = 1;
const MOST_KEPT_CALLS = 2000;
/** Real time and real scheduling take part, so an outcome must come more often than a scenario's. */
const REPEATS = 2;

interface Recording {
  readonly compiledAs?: Personality;
  readonly pcap?: string;
  readonly keepPackets?: boolean;
  /** Whether to compare its calls with Linux's, given how it ended. Left out for a run that is not reported. */
  readonly wantsFindings?: (outcome: Outcome) => boolean;
  /** Whether it is the first run, which shows whether the flags fit the command. */
  readonly isFirst?: boolean;
}

/** @param compiledAs what `polysock cc` built it as, if not the platform that it is run as */
export function commandSubject(
  command: readonly string[],
  settings: SubjectSettings,
  compiledAs?: Personality,
): Subject {
  const { keepPackets, pcapFor } = settings;
  let first: Outcome | undefined;
  const wantsFindings = (outcome: Outcome): boolean =>
    settings.wantsFindings || !sameOutcome(outcome, first ?? outcome);
  return {
    name: command.map(quoted).join(' '),
    repeats: REPEATS,
    async run(platform) {
      const recording = { compiledAs, keepPackets, pcap: pcapFor(platform), wantsFindings, isFirst: !first };
      const run = await runOnce(command, platform.personality, settings, recording);
      first ??= run.outcome;
      return run;
    },
    rerun: ({ personality }, loan) =>
      runOnce(
        command,
        personality && loan ? borrow(personality, loan.donor.personality, loan.traits) : personality,
        settings,
        { compiledAs: compiledAs ?? personality },
      ),
  };
}

function quoted(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** @param personality none for the real kernel */
async function runOnce(
  command: readonly string[],
  personality: Personality | undefined,
  settings: SubjectSettings,
  { compiledAs, pcap, keepPackets, wantsFindings, isFirst }: Recording = {},
): Promise<Run> {
  const { network, timeoutMs = DEFAULT_TIMEOUT_MS } = settings;
  const reader = new OutcomeReader(settings);
  const start = performance.now();
  const capture = personality && pcap ? new CaptureFile(pcap) : undefined;
  const launch = new Launch(command, { trap: personality !== undefined, capture: true });
  launch.start({ POLYSOCK_PLATFORM: personality?.name ?? 'native' });
  const streams = reader.collect(launch.outputs);
  const tracer = new Tracer({ keep: MOST_KEPT_CALLS });
  let blocked: Blocked | undefined;
  const timer = setTimeout(() => {
    const reason = `It was still running after ${counted(timeoutMs / 1000, 'second')}. --timeout gives it longer.`;
    blocked = { status: 'blocked', reason, waiting: tracer.waiting, timedOut: true };
    launch.stop();
  }, timeoutMs);
  try {
    let log: ReturnType<typeof logPackets> | undefined;
    const { ending, findings, comparison } = personality
      ? await supervise(launch, personality, {
          network: { seed: DEFAULT_SEED, ...network },
          compiledAs,
          findsDepartures: wantsFindings !== undefined,
          observer: observerOf(tracer),
          onNetwork(opened) {
            if (capture) opened.capture(capture.write);
            if (keepPackets) log = logPackets(opened);
          },
        })
      : { ending: await launch.ended, findings: undefined, comparison: undefined };
    clearTimeout(timer);
    const { outcome, output, complaint } = reader.read(blocked ?? ending, await streams);
    if (complaint && isFirst && !blocked) throw new UsageError([complaint, output].filter(Boolean).join('\n'));
    return {
      outcome,
      durationMs: performance.now() - start,
      findings: comparison && wantsFindings?.(outcome) ? (await assess(comparison)).findings : undefined,
      calls: tracer.calls,
      callCount: tracer.begun,
      asked: [...(findings?.asked ?? [])].filter(reachesPrograms),
      needsPort: findings && [...findings.needsPort.keys()],
      output: [output, complaint, capture?.warning].filter(Boolean).join('\n'),
      ...log,
    };
  } finally {
    clearTimeout(timer);
    capture?.close();
  }
}

/** Process ids change from run to run, so processes are numbered in the order of their first calls. */
function observerOf(tracer: Tracer): Observer {
  const actors = new Map<number, string>();
  return (process, pid, name, parameters) => {
    const actor = actors.get(pid) ?? (actors.size === 0 ? 'os' : `os/${actors.size + 1}`);
    actors.set(pid, actor);
    return tracer.begin(process, actor, name, parameters);
  };
}
