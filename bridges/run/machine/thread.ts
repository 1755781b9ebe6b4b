// One thread of the program, as /proc shows it.
import { closeSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { UsageError } from '../../../core/base/errors.js';
import { Memory } from './memory.js';
import { Sys } from './numbers.js';
import { Block, close, Errno, fileStatus, readWord, sys } from './system.js';

/** How often /proc is asked about the signals of a thread that waits. */
export const SIGNAL_LATENCY_MS = 5;

const PIDFD_THREAD = 0x80;
const RLIMIT_NOFILE = 7;
/** As many as one message can pass: SCM_MAX_FD. */
const PLENTY_OF_DESCRIPTORS = 253;
const SOCKET_LINK = 'socket:[';
const LETTER_S = 0x73;
const SLASH = 0x2f;

const text = new Block(16_384);
const name = new Block(16);
const parentsStatus = Block.of(Buffer.from('../status'));

/** What a descriptor is, where it is not a socket with an inode number. */
export const FileKind = { OTHER: 0, NOT_OPEN: -1, EPOLL: -2, SIGNALFD: -3 } as const;

const ANONYMOUS: Readonly<Record<string, number>> = {
  'anon_inode:[eventpoll]': FileKind.EPOLL,
  'anon_inode:[signalfd]': FileKind.SIGNALFD,
};

/** The parts of /proc/TID/status. */
export class Status {
  constructor(private readonly lines: string) {}

  get pid(): number {
    return Number(this.field('Tgid'));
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

  /**
   * Whether a signal waits for this thread's trapped call to end. The kernel puts the call to sleep interruptibly.
   * When a signal wakes it and the supervisor has the call already, it goes back to sleep, now uninterruptibly.
   */
  get isSignalled(): boolean {
    return this.field('State').startsWith('D');
  }

  get pendingSignals(): bigint {
    return BigInt(`0x${this.field('SigPnd')}`) | BigInt(`0x${this.field('ShdPnd')}`);
  }

  get blockedSignals(): bigint {
    return BigInt(`0x${this.field('SigBlk')}`);
  }

  private field(label: string): string {
    const start = this.lines.indexOf(`\n${label}:\t`) + label.length + 3;
    return this.lines.slice(start, this.lines.indexOf('\n', start));
  }
}

function hasMemory(tid: number): boolean {
  try {
    return readFileSync(`/proc/${tid}/status`, 'latin1').includes('\nVmSize:');
  } catch {
    return false;
  }
}

/** It holds its files in /proc open, so it never mistakes a later thread of the same number for its own. */
export class Thread {
  readonly memory: Memory;
  readonly pid: number;
  private statusFile: number;
  private readonly descriptors: number;
  private pidfd = -1;

  /** Undefined if the thread has ended, or unless `mustSucceed`, if we have no right to look at it. */
  static open(tid: number, mustSucceed: boolean): Thread | undefined {
    try {
      return new Thread(tid);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' || code === 'ESRCH') return undefined;
      if (code !== 'EACCES') throw error;
      // The files of a thread that is ending pass to root.
      if (!mustSucceed || !hasMemory(tid)) return undefined;
      throw new UsageError(
        `Cannot inspect process ${tid}. A program whose file is not readable can only be run by root.`,
      );
    }
  }

  private constructor(readonly tid: number) {
    this.memory = new Memory(tid);
    this.statusFile = openSync(`/proc/${tid}/status`, 'r');
    try {
      this.descriptors = openSync(`/proc/${tid}/fd`, 'r');
    } catch (error) {
      closeSync(this.statusFile);
      throw error;
    }
    this.pid = this.status()?.pid ?? tid;
  }

  /** A quicker test than `status`. */
  get isAlive(): boolean {
    return sys(Sys.faccessat2, this.descriptors, parentsStatus.address) === 0;
  }

  /** Undefined once the thread is gone. */
  status(): Status | undefined {
    const length = sys(Sys.pread64, this.statusFile, text.address, text.bytes.length, 0);
    return length > 0 ? new Status(text.bytes.toString('latin1', 0, length)) : undefined;
  }

  /** The inode number of the socket that a descriptor refers to, or else a `FileKind`. */
  identify(fd: number): number {
    const digits = `${fd}`;
    for (let index = 0; index < digits.length; index++) name.bytes[index] = digits.charCodeAt(index);
    name.bytes[digits.length] = 0;
    const length = sys(Sys.readlinkat, this.descriptors, name.address, text.address, 32);
    if (length < 0) return length === -Errno.ENAMETOOLONG ? FileKind.OTHER : FileKind.NOT_OPEN;
    const { bytes } = text;
    if (bytes[0] === SLASH) return FileKind.OTHER;
    // No other kind of file starts with this letter.
    if (bytes[0] !== LETTER_S) return ANONYMOUS[bytes.toString('latin1', 0, length)] ?? FileKind.OTHER;
    let inode = 0;
    for (let index = SOCKET_LINK.length; index < length - 1; index++) inode = inode * 10 + bytes[index] - 0x30;
    return inode;
  }

  /** A copy of one of its descriptors, for us to close; or a negated errno. */
  borrow(fd: number): number {
    // Before Linux 6.9 a pidfd can only name the first thread, which nearly always has the same descriptors.
    if (this.pidfd < 0) this.pidfd = sys(Sys.pidfd_open, this.tid, PIDFD_THREAD);
    if (this.pidfd < 0) this.pidfd = sys(Sys.pidfd_open, this.pid);
    return sys(Sys.pidfd_getfd, this.pidfd, fd);
  }

  /** RLIMIT_NOFILE. */
  get descriptorLimit(): number {
    return sys(Sys.prlimit64, this.tid, RLIMIT_NOFILE, 0, text.address) < 0 ? Infinity : readWord(text.bytes, 0);
  }

  /** How many more files it can open; if that is plenty, a lower bound. */
  get freeDescriptors(): number {
    const limit = this.descriptorLimit;
    // Before Linux 6.2 the size of the directory is 0. The table has a slot for each open file.
    const atMostOpen = fileStatus(this.descriptors)?.size || (this.status()?.tableSize ?? 0);
    if (limit - atMostOpen >= PLENTY_OF_DESCRIPTORS) return limit - atMostOpen;
    try {
      // Those from before the limit was lowered may lie above it, and do not count.
      return limit - readdirSync(`/proc/${this.tid}/fd`).filter((fd) => Number(fd) < limit).length;
    } catch {
      return 0;
    }
  }

  close(): void {
    closeSync(this.statusFile);
    closeSync(this.descriptors);
    // A signalfd may still ask, and must not read whatever has the number next.
    this.statusFile = -1;
    if (this.pidfd >= 0) close(this.pidfd);
  }
}
