// One thread of the program, as /proc shows it.
import { readdirSync } from 'node:fs';
import { type Cache, descriptorLimitOf, dropCache, hasRoomForCache, noteCache, openBriefly } from './budget.js';
import { Memory } from './memory.js';
import { AT_FDCWD, Sys } from './numbers.js';
import { PIDFD_THREAD } from './release.js';
import { Status } from './status.js';
import { Block, close, Errno, fileStatus, openProc, readProc, shortPath, sys, textOf } from './system.js';

/** How often /proc is asked about the signals of a thread that waits. */
export const SIGNAL_LATENCY_MS = 5;

/** As many as one message can pass: SCM_MAX_FD. */
const PLENTY_OF_DESCRIPTORS = 253;
const SOCKET_LINK = 'socket:[';
const [LETTER_S, CAPITAL_S, SLASH, CLOSING_BRACKET] = Buffer.from('sS/)');
/** A pid, a name of at most 15 bytes in brackets, and the state. Only numbers follow. */
const STAT_HEAD = 32;

const text = new Block(STAT_HEAD);

/** What a descriptor is, where it is not a socket with an inode number. */
export const FileKind = { OTHER: 0, NOT_OPEN: -1, EPOLL: -2, SIGNALFD: -3 } as const;

const ANONYMOUS: Readonly<Record<string, number>> = {
  'anon_inode:[eventpoll]': FileKind.EPOLL,
  'anon_inode:[signalfd]': FileKind.SIGNALFD,
};

const openOnce = (path: string): number => openBriefly(() => openProc(path));

/** The status of any thread, for which room is made if descriptors are short. */
export function statusOf(tid: number): Status | undefined {
  return Status.of(tid, openOnce);
}

export class Thread implements Cache {
  readonly memory: Memory;
  /** A process that shares its descriptors, if its first thread has ended. See the keeper's `anchors.ts`. */
  private anchor = 0;
  /** Opened on demand. Each is negative until then. */
  private readonly handles = { status: -1, stat: -1, fd: -1, pidfd: -1 };

  constructor(
    readonly tid: number,
    readonly pid: number,
  ) {
    this.memory = new Memory(tid);
  }

  /** Whether the thread that has its number now belongs to the same process, which is all that tells two apart. */
  get isAlive(): boolean {
    if (this.status()) return true;
    dropCache(this);
    return this.status()?.pid === this.pid;
  }

  /** Whether the kernel keeps us out, as it does all but root from a program whose file is not readable. */
  get isHidden(): boolean {
    const result = sys(Sys.readlinkat, AT_FDCWD, shortPath(`/proc/${this.tid}/exe`), text.address, STAT_HEAD);
    // The files of a thread that is ending pass to root.
    return result === -Errno.EACCES && this.status()?.hasMemory === true;
  }

  /** Whether it sleeps interruptibly, as in a trapped call that no signal has come to. A quicker test than `status`. */
  get isUndisturbed(): boolean {
    const length = sys(Sys.pread64, this.handle('stat'), text.address, STAT_HEAD, 0);
    let at = length - 3;
    while (at >= 0 && text.bytes[at] !== CLOSING_BRACKET) at--;
    return at >= 0 && text.bytes[at + 2] === CAPITAL_S;
  }

  /** Undefined once the thread is gone. */
  status(): Status | undefined {
    // Each thread that waits is looked at in turn, and they must not drive each other's files out.
    if (this.handles.status < 0 && !hasRoomForCache()) return statusOf(this.tid);
    const lines = textOf(this.handle('status'));
    return lines ? new Status(lines) : undefined;
  }

  /** What /proc/TID/fdinfo says of a descriptor. */
  describe(fd: number): string | undefined {
    return readProc(`${this.tid}/fdinfo/${fd}`, openOnce);
  }

  /** The inode number of the socket that a descriptor refers to, or else a `FileKind`. */
  identify(fd: number): number {
    const folder = this.handle('fd');
    const length = sys(Sys.readlinkat, folder, shortPath(`${fd}`), text.address, STAT_HEAD);
    if (length < 0) return length === -Errno.ENAMETOOLONG ? FileKind.OTHER : FileKind.NOT_OPEN;
    const { bytes } = text;
    if (bytes[0] === SLASH) return FileKind.OTHER;
    // No other kind of file starts with this letter.
    if (bytes[0] !== LETTER_S) return ANONYMOUS[bytes.toString('latin1', 0, length)] ?? FileKind.OTHER;
    let inode = 0;
    for (let index = SOCKET_LINK.length; index < length - 1; index++) inode = inode * 10 + bytes[index] - 0x30;
    return inode;
  }

  useAnchor(anchor: number): void {
    this.anchor = anchor;
    dropCache(this);
  }

  /** A copy of one of its descriptors, for us to close; or a negated errno. It is an `open` for the budget. */
  borrow(fd: number): number {
    return sys(Sys.pidfd_getfd, this.handle('pidfd'), fd);
  }

  /** Does something with such a copy. Undefined if the descriptor is not open. */
  using<T>(fd: number, act: (copy: number) => T): T | undefined {
    const copy = openBriefly(() => this.borrow(fd));
    if (copy < 0) return undefined;
    const result = act(copy);
    close(copy);
    return result;
  }

  /** RLIMIT_NOFILE. */
  get descriptorLimit(): number {
    return descriptorLimitOf(this.tid);
  }

  get openDescriptors(): number[] {
    // Node opens the folder for itself.
    close(openOnce(`${this.tid}`));
    try {
      return readdirSync(`/proc/${this.tid}/fd`).map(Number);
    } catch {
      return [];
    }
  }

  /** How many more files it can open; if that is plenty, a lower bound. */
  get freeDescriptors(): number {
    const limit = this.descriptorLimit;
    // Before Linux 6.2 the size of the directory is 0. The table has a slot for each open file.
    const atMostOpen = fileStatus(this.handle('fd'))?.size || (this.status()?.tableSize ?? 0);
    if (limit - atMostOpen >= PLENTY_OF_DESCRIPTORS) return limit - atMostOpen;
    // Those from before the limit was lowered may lie above it, and do not count.
    return limit - this.openDescriptors.filter((fd) => fd < limit).length;
  }

  empty(): void {
    const { handles } = this;
    for (const fd of Object.values(handles)) if (fd >= 0) close(fd);
    handles.status = handles.stat = handles.fd = handles.pidfd = -1;
  }

  private handle(name: keyof Thread['handles']): number {
    const known = this.handles[name];
    if (known >= 0) return known;
    // Under its own number a thread's `stat` sums over the whole process.
    const path = name === 'stat' ? `${this.tid}/task/${this.tid}/stat` : `${this.tid}/${name}`;
    const fd = name === 'pidfd' ? openBriefly(() => this.openPidfd()) : openOnce(path);
    noteCache(this);
    return (this.handles[name] = fd);
  }

  /** Before Linux 6.9 a pidfd can only name the first thread, which nearly always has the same descriptors. */
  private openPidfd(): number {
    const pidfd = sys(Sys.pidfd_open, this.tid, PIDFD_THREAD);
    return pidfd === -Errno.EINVAL ? sys(Sys.pidfd_open, this.anchor || this.pid) : pidfd;
  }
}
