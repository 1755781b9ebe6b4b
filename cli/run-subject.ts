// A command, as the subject of `compare` and `blame`. Its outcome is its exit status and its standard output.
import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { type Ending, Launch } from '../bridges/run/machine/launch.js';
import type { Observer } from '../bridges/run/observer.js';
import { supervise } from '../bridges/run/session.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Json } from '../porting/json.js';
import { CaptureFile } from '../porting/node/capture.js';
import type { Outcome, Run } from '../porting/outcome.js';
import type { Subject, SubjectSettings } from '../porting/subject.js';
import { counted } from '../porting/text.js';
import { logPackets } from '../porting/trace/packets.js';
import { Tracer } from '../porting/trace/tracer.js';
import { borrow } from '../porting/traits.js';
import { reachesPrograms } from './run-races.js';

const DEFAULT_TIMEOUT_MS = 60_000;
const DEFAULT_SEED = 1;
const MOST_KEPT_CALLS = 2000;
const MOST_KEPT_OUTPUT = 2 ** 20;
/** Real time and real scheduling take part, so an outcome must come more often than a scenario's. */
const REPEATS = 2;

interface Recording {
  readonly pcap?: string;
  readonly keepPackets?: boolean;
}

export function commandSubject(command: readonly string[], settings: SubjectSettings): Subject {
  const { keepPackets, pcapFor } = settings;
  return {
    name: command.map(quoted).join(' '),
    repeats: REPEATS,
    run: (platform) => runOnce(command, platform.personality, settings, { keepPackets, pcap: pcapFor(platform) }),
    rerun: ({ personality }, loan) =>
      runOnce(
        command,
        personality && loan ? borrow(personality, loan.donor.personality, loan.traits) : personality,
        settings,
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
  { network, timeoutMs = DEFAULT_TIMEOUT_MS }: SubjectSettings,
  { pcap, keepPackets }: Recording = {},
): Promise<Run> {
  const capture = personality && pcap ? new CaptureFile(pcap) : undefined;
  const launch = new Launch(command, { trap: personality !== undefined, capture: true });
  const streams = Promise.all(launch.outputs.map(collect));
  const tracer = new Tracer({ keep: MOST_KEPT_CALLS });
  let blocked: Outcome | undefined;
  const timer = setTimeout(() => {
    const reason = `It was still running after ${counted(timeoutMs / 1000, 'second')}. --timeout gives it longer.`;
    blocked = { status: 'blocked', reason, waiting: tracer.waiting, timedOut: true };
    launch.stop();
  }, timeoutMs);
  try {
    let log: ReturnType<typeof logPackets> | undefined;
    const { ending, findings } = personality
      ? await supervise(launch, personality, {
          network: { seed: DEFAULT_SEED, ...network },
          observer: observerOf(tracer),
          onNetwork(opened) {
            if (capture) opened.capture(capture.write);
            if (keepPackets) log = logPackets(opened);
          },
        })
      : { ending: await launch.ended, findings: undefined };
    const [stdout, stderr] = await streams;
    return {
      outcome: blocked ?? { status: 'returned', value: valueOf(ending, stdout) },
      calls: tracer.calls,
      callCount: tracer.begun,
      asked: [...(findings?.asked ?? [])].filter(reachesPrograms),
      needsPort: findings && [...findings.needsPort.keys()],
      output: [stderr, capture?.warning].filter(Boolean).join('\n'),
      ...log,
    };
  } finally {
    clearTimeout(timer);
    capture?.close();
  }
}

function valueOf({ status, signal }: Ending, stdout: string): Json {
  return signal ? { signal, stdout } : { exit: status, stdout };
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

/** All of a stream as text. Where text cannot hold it all, a digest follows, so that every byte counts. */
async function collect(stream: Readable): Promise<string> {
  const digest = createHash('sha256');
  const kept: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    digest.update(chunk);
    if (size < MOST_KEPT_OUTPUT) kept.push(chunk);
    size += chunk.length;
  }
  const start = Buffer.concat(kept).subarray(0, MOST_KEPT_OUTPUT);
  const text = start.toString();
  const isWhole = size === start.length && start.equals(Buffer.from(text));
  return isWhole ? text : `${text}\n[${counted(size, 'byte')}, SHA-256 ${digest.digest('hex')}]`;
}
