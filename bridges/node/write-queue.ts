// The writes of a stream, and the shutdown that follows them.
import { SocketError } from '../../core/base/errors.js';
import { Poll } from '../../core/file/open-file.js';
import type { Descriptor } from './descriptor.js';
import { type Causes, uvErrno, wouldBlock } from './errors.js';
import { EventLoop } from './event-loop.js';
import type { JsStream, Request } from './internals.js';

const SHUT_WR = 1;

interface Write {
  readonly request: Request;
  rest: Buffer;
  /** How it ended, once it has. Node hears of that in a later turn. */
  outcome?: SocketError | 'sent';
}

export class WriteQueue {
  private readonly writes: Write[] = [];
  private shutdown: Request | undefined = undefined;
  private isShut = false;
  private isBusy = false;

  constructor(
    private readonly stream: JsStream,
    private readonly causes: Causes,
  ) {}

  /** The bytes that the socket has not taken yet. */
  get size(): number {
    return this.writes.reduce((sum, { rest }) => sum + rest.length, 0);
  }

  add(descriptor: Descriptor, request: Request, pieces: Buffer[]): number {
    if (this.isShut) return uvErrno('EPIPE');
    const write: Write = { request, rest: pieces.length === 1 ? pieces[0] : Buffer.concat(pieces) };
    if (this.writes.push(write) === 1) send(descriptor, write);
    this.goOn(descriptor);
    return 0;
  }

  /**
   * Node calls back at once for a write that fits, so that the next is not held in its stream, where `destroy` would
   * drop it. But it takes every write to a `JsStream` for one that must wait.
   */
  finishIfSent(): void {
    if (this.writes[0]?.outcome) this.finish(this.writes.shift() as Write);
  }

  shutDown(descriptor: Descriptor, request: Request): number {
    if (this.isShut) return uvErrno('ENOTCONN');
    this.isShut = true;
    this.shutdown = request;
    this.goOn(descriptor);
    return 0;
  }

  cancel(): void {
    for (let write: Write | undefined; (write = this.writes.shift());) this.finish(write);
    this.finishShutdown(uvErrno('ECANCELED'));
  }

  private goOn(descriptor: Descriptor, isStuck = false): void {
    const [first] = this.writes;
    if (this.isBusy || (!first && !this.shutdown)) return;
    this.isBusy = true;
    const work = (): void => this.work(descriptor);
    if (first && !first.outcome) descriptor.when('write', Poll.POLLOUT, work, isStuck);
    else EventLoop.of(descriptor.os).later(() => descriptor.isOpen && work());
  }

  private work(descriptor: Descriptor): void {
    const [first] = this.writes;
    let isStuck = false;
    try {
      if (!first)
        return void (this.shutdown && this.finishShutdown(this.causes.statusOf(descriptor.call('shutdown', SHUT_WR))));
      if (!first.outcome) isStuck = !send(descriptor, first);
      if (first.outcome) this.finish(this.writes.shift() as Write);
    } finally {
      this.isBusy = false;
      this.goOn(descriptor, isStuck);
    }
  }

  private finish({ request, outcome }: Write): void {
    this.stream.finishWrite(request, outcome ? this.causes.statusOf(outcome) : uvErrno('ECANCELED'));
  }

  private finishShutdown(status: number): void {
    const { shutdown } = this;
    this.shutdown = undefined;
    if (shutdown) this.stream.finishShutdown(shutdown, status);
  }
}

/** @returns false if the socket took nothing */
function send(descriptor: Descriptor, write: Write): boolean {
  const count = write.rest.length === 0 ? 0 : descriptor.call('write', write.rest);
  if (wouldBlock(count)) return false;
  write.rest = write.rest.subarray(count instanceof SocketError ? write.rest.length : count);
  if (write.rest.length === 0) write.outcome = count instanceof SocketError ? count : 'sent';
  return true;
}
