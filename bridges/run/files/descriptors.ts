import { fail, Failure, type Outcome } from '../../../core/base/step.js';
import type { OpenFile } from '../../../core/file/open-file.js';
import { BAD_DESCRIPTOR, DescriptorTable } from '../../../core/kernel/descriptor-table.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { openLasting } from '../machine/budget.js';
import { refusalOf } from '../machine/memory.js';
import { FileKind, type Thread } from '../machine/thread.js';
import type { Reactor } from '../reactor.js';
import { RealFile } from './real-file.js';
import { SignalFile } from './signal-file.js';
import type { StandIn, StandIns } from './stand-ins.js';
import type { Twin, Twins } from './twins.js';

/** What the descriptors of all threads have in common. */
export interface FileServices {
  readonly kernel: Kernel;
  readonly reactor: Reactor;
  readonly standIns: StandIns;
  readonly twins: Twins;
}

/** Gives the calling thread a copy of one of the supervisor's descriptors. Returns its number, or a negated errno. */
export type HandOver = (fd: number, closeOnExec: boolean) => number;

/**
 * A thread's real descriptor table, in the form that the core's calls expect. Once a call has looked a number up, it
 * means the same file until that call ends.
 */
export class ProgramDescriptors extends DescriptorTable {
  // Most calls name one descriptor, and so need no map.
  private firstFd = -1;
  private firstFile: OpenFile | undefined = undefined;
  private others: Map<number, OpenFile> | undefined = undefined;
  private held: OpenFile[] | undefined = undefined;
  private readonly busy = new Map<number, StandIn>();
  /** The epoll instance that it used last, which is nearly always the one that it uses next. */
  private epoll: Twin | undefined = undefined;

  constructor(
    private readonly services: FileServices,
    private readonly thread: Thread,
    private readonly handOver: HandOver,
  ) {
    super(services.kernel);
  }

  /** The socket of polysock's that a descriptor stands for, if it does. */
  virtual(fd: number, identity?: number): OpenFile | undefined {
    const known = identity === undefined ? this.familiar(fd) : undefined;
    if (known) return known;
    const standIn = this.services.standIns.withInode(identity ?? this.thread.identify(fd));
    if (!standIn) return undefined;
    if (standIn.noteCall(this.thread, fd)) this.busy.set(fd, standIn);
    return this.pin(fd, standIn.file);
  }

  /** A quicker `virtual`, which knows only the sockets that have had many calls. */
  familiar(fd: number): OpenFile | undefined {
    const standIn = this.busy.get(fd);
    if (standIn?.weak?.is(this.thread, fd)) return this.pin(fd, standIn.file);
    if (standIn) this.busy.delete(fd);
    return undefined;
  }

  override file(fd: unknown): Outcome<OpenFile> {
    const known = this.pinned(fd);
    if (known) return known;
    const file = typeof fd === 'number' ? this.lookUp(fd, this.thread.identify(fd)) : BAD_DESCRIPTOR;
    // One that is passed in a message must be ours before the program can close it.
    return file instanceof RealFile && file.fd < 0 ? BAD_DESCRIPTOR : file;
  }

  override refersTo(fd: number, file: OpenFile): boolean {
    return this.pollable(fd) === file;
  }

  /** What the real kernel has under a number, even if that is a stand-in or nothing. It costs less than `file`. */
  real(fd: number): RealFile {
    const { kernel, reactor } = this.services;
    return this.hold(new RealFile(kernel, reactor, () => openLasting(() => this.thread.borrow(fd))));
  }

  /** Looks a descriptor up for a call that waits on it. */
  pollable(fd: number): Outcome<OpenFile> {
    const known = this.pinned(fd) ?? this.familiar(fd);
    if (known) return known;
    const identity = this.thread.identify(fd);
    const hasTwin = identity === FileKind.EPOLL || identity === FileKind.SIGNALFD;
    return hasTwin ? this.pin(fd, this.twin(fd, identity).file) : this.lookUp(fd, identity);
  }

  /** Whether a descriptor is an epoll instance. If so, it stands for that one's twin. */
  isEpoll(fd: number): boolean {
    if (!this.epoll?.real.is(this.thread, fd)) {
      if (this.thread.identify(fd) !== FileKind.EPOLL) return false;
      this.epoll = this.twin(fd, FileKind.EPOLL);
    }
    this.pin(fd, this.epoll.file);
    return true;
  }

  private pin(fd: number, file: OpenFile): OpenFile {
    if (this.firstFile && this.firstFd !== fd) {
      (this.others ??= new Map()).set(fd, file);
    } else {
      this.firstFd = fd;
      this.firstFile = file;
    }
    return file;
  }

  /** Keeps a file open until the call ends. */
  hold<File extends OpenFile>(file: File): File {
    file.retain();
    (this.held ??= []).push(file);
    return file;
  }

  endCall(): void {
    const { held } = this;
    this.firstFile = this.others = this.held = undefined;
    if (held) for (const file of held) file.release();
  }

  override get freeCount(): number {
    return this.thread.freeDescriptors;
  }

  override refuseNewFile(wanted = 1): Failure | undefined {
    return this.freeCount < wanted ? fail('EMFILE') : undefined;
  }

  override install(file: OpenFile, closeOnExec = false): number {
    const handOver = (ours: number): number => this.handOver(ours, closeOnExec);
    const fd = file instanceof RealFile ? handOver(file.fd) : this.services.standIns.create(file, handOver);
    if (fd < 0) throw refusalOf(fd);
    return fd;
  }

  private pinned(fd: unknown): OpenFile | undefined {
    return fd === this.firstFd ? this.firstFile : this.others?.get(fd as number);
  }

  private twin(fd: number, kind: number): Twin {
    const twin = this.services.twins.of(this.thread, fd, kind);
    if (twin.file instanceof SignalFile) twin.file.readBy(this.thread, fd);
    return twin;
  }

  private lookUp(fd: number, identity: number): Outcome<OpenFile> {
    if (identity === FileKind.NOT_OPEN) return BAD_DESCRIPTOR;
    return this.virtual(fd, identity) ?? this.pin(fd, this.real(fd));
  }
}
