import { constants } from 'node:os';
import { readProc } from './system.js';

/** A set of signals, as the kernel keeps it. */
export function signalSet(...signals: number[]): bigint {
  return signals.reduce((set, signal) => set | (1n << BigInt(signal - 1)), 0n);
}

const { SIGCHLD, SIGCONT, SIGURG, SIGWINCH, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU } = constants.signals;
const IGNORED_BY_DEFAULT = signalSet(SIGCHLD, SIGCONT, SIGURG, SIGWINCH);
export const STOP_SIGNALS = signalSet(SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU);
const CAP_SYS_PTRACE = 1n << 19n;

/** The parts of /proc/TID/status. */
export class Status {
  constructor(private readonly lines: string) {}

  /** Undefined if there is no such thread. @param open as for `readProc` */
  static of(tid: number, open?: (path: string) => number): Status | undefined {
    const lines = readProc(`${tid}/status`, open);
    return lines ? new Status(lines) : undefined;
  }

  get pid(): number {
    return Number(this.field('Tgid'));
  }

  get group(): number {
    return parseInt(this.field('NSpgid'), 10);
  }

  get threads(): number {
    return Number(this.field('Threads'));
  }

  /** The process that traces it, or 0. */
  get tracer(): number {
    return Number(this.field('TracerPid'));
  }

  /** The effective user. */
  get uid(): number {
    return Number(this.field('Uid').split('\t')[1]);
  }

  get gid(): number {
    return Number(this.field('Gid').split('\t')[1]);
  }

  get umask(): number {
    return parseInt(this.field('Umask'), 8);
  }

  /** How many slots its descriptor table has. */
  get tableSize(): number {
    return Number(this.field('FDSize'));
  }

  /** False for a thread that is ending. */
  get hasMemory(): boolean {
    return this.lines.includes('\nVmSize:');
  }

  get mayInspectAnyProcess(): boolean {
    return (this.bits('CapEff') & CAP_SYS_PTRACE) !== 0n;
  }

  /** One letter, as `ps` shows it. */
  get state(): string {
    return this.field('State')[0];
  }

  get isStopped(): boolean {
    return 'Tt'.includes(this.state);
  }

  /** It changes whenever the thread has run and gone to sleep again. */
  get switches(): number {
    return Number(this.field('voluntary_ctxt_switches'));
  }

  get hasEnded(): boolean {
    return 'ZX'.includes(this.state);
  }

  /** Those that no other thread can take. */
  get ownPendingSignals(): bigint {
    return this.bits('SigPnd');
  }

  get sharedPendingSignals(): bigint {
    return this.bits('ShdPnd');
  }

  get pendingSignals(): bigint {
    return this.ownPendingSignals | this.sharedPendingSignals;
  }

  get blockedSignals(): bigint {
    return this.bits('SigBlk');
  }

  get caughtSignals(): bigint {
    return this.bits('SigCgt');
  }

  /** The kernel drops these as they are sent, but queues them for a process that is traced. */
  get ignoredSignals(): bigint {
    return this.bits('SigIgn') | (IGNORED_BY_DEFAULT & ~this.caughtSignals);
  }

  private bits(label: string): bigint {
    return BigInt(`0x${this.field(label)}`);
  }

  private field(label: string): string {
    const start = this.lines.indexOf(`\n${label}:\t`) + label.length + 3;
    return this.lines.slice(start, this.lines.indexOf('\n', start));
  }
}
