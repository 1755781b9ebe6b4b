// The calls whose results differ from Linux's, by kind. A run of any length has a bounded number of kinds.
import type { Question } from '../../../core/base/step.js';
import type { ProgramProcess, Site } from '../findings.js';
import type { Excerpt } from './excerpt.js';

const MOST_MISMATCHES = 1000;
/** Two processes may meet the same difference for different causes, so up to so many are each looked into. */
const MOST_SAMPLES = 6;
const MOST_PROCESSES = 4096;
/** A difference that is so many calls back has nothing to do with the end of its process. */
const RECENT_CALLS = 24;
const MOST_RECENT = 8;

/** Calls of one name and from one place that differ in the same way. The first stands for them all. */
export interface Mismatch {
  /** The index of the host. */
  readonly host: number;
  /** All but where it came from. */
  readonly shape: string;
  readonly call: string;
  /** Or the request of an `ioctl`, or the command of an `fcntl`. */
  readonly option?: string;
  readonly address?: string;
  /** Whether its socket is a stream that has had a connection. */
  readonly isOnStream: boolean;
  /** Whether its socket has used an option that only the platform has. */
  readonly isPorted: boolean;
  readonly result: string;
  /** An estimate where a stream is concerned. Missing if the call could not be made again as Linux. */
  readonly onLinux?: string;
  /** The quirk that chose its error. */
  readonly quirk?: Question;
  readonly waitedMs: number;
  readonly site?: Site;
  /** The shortest comes first. It may leave out something that matters. */
  readonly excerpts: readonly Excerpt[];
  /** The mismatches that came before it on the same sockets, and may have brought it about. */
  readonly follows: readonly Mismatch[];
  /** The latest that its own socket had met, of any kind. */
  readonly earlier: readonly Mismatch[];
  count: number;
  /** How long its calls have waited, in all, for results that Linux had ready. */
  stalledMs: number;
  /** How many of the calls the program followed with one that makes their result no matter. See `Sequels`. */
  answered: number;
}

interface ProcessRecord {
  readonly process: ProgramProcess;
  calls: number;
  /** Its latest, each with how many calls it had made by then. */
  readonly recent: Map<Mismatch, number>;
}

export interface Failure {
  readonly process: ProgramProcess;
  /** The last comes first. */
  readonly recent: readonly Mismatch[];
}

export class Mismatches {
  readonly all: Mismatch[] = [];
  readonly failures: Failure[] = [];
  private readonly samples = new Map<string, Mismatch[]>();
  /** The processes that have met one, by id. */
  private readonly processes = new Map<number, ProcessRecord>();

  /** Counts a call. @returns its kind, unless there are too many */
  note(shape: string, site: Site | undefined, describe: () => Mismatch): Mismatch | undefined {
    const key = `${shape} ${site?.key}`;
    const samples = this.samples.get(key) ?? [];
    let mismatch = samples.find((sample) => sample.site?.process.pid === site?.process.pid);
    if (!mismatch && samples.length < MOST_SAMPLES && this.all.length < MOST_MISMATCHES) {
      this.all.push((mismatch = describe()));
      this.samples.set(key, [...samples, mismatch]);
    }
    mismatch ??= samples[0];
    if (mismatch) mismatch.count++;
    if (mismatch && site && site.origin?.owner !== 'glibc') this.noteLast(site.process, mismatch);
    return mismatch;
  }

  noteCall(pid: number): void {
    const record = this.processes.get(pid);
    if (record) record.calls++;
  }

  noteFailure(pid: number): void {
    const record = this.processes.get(pid);
    if (!record || !this.processes.delete(pid) || this.failures.length === MOST_PROCESSES) return;
    const recent = [...record.recent].flatMap(([mismatch, at]) => (record.calls - at > RECENT_CALLS ? [] : mismatch));
    if (recent.length > 0) this.failures.push({ process: record.process, recent: recent.reverse() });
  }

  private noteLast(process: ProgramProcess, last: Mismatch): void {
    const { processes } = this;
    const record = processes.get(process.pid) ?? { process, calls: 0, recent: new Map<Mismatch, number>() };
    const { recent, calls } = record;
    recent.delete(last);
    if (recent.set(last, calls).size > MOST_RECENT) recent.delete(recent.keys().next().value as Mismatch);
    processes.set(process.pid, record);
    if (processes.size > MOST_PROCESSES) processes.delete(processes.keys().next().value as number);
  }
}
