// Moving data between a socket and a real pipe.
import { fail, Failure, INVALID, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../../core/base/step.js';
import { Poll } from '../../../core/file/open-file.js';
import { BAD_DESCRIPTOR } from '../../../core/kernel/descriptor-table.js';
import { Socket } from '../../../core/socket/socket.js';
import { BorrowedBytes, lender, PipeSource, ProgramPipe } from '../files/pipes.js';
import { pollNow, type RealFile } from '../files/real-file.js';
import { refusalOf } from '../machine/memory.js';
import { FILE_COMMANDS, Msg, O_NONBLOCK, SPLICE_F_NONBLOCK, Sys } from '../machine/numbers.js';
import { Errno, sys } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { follow } from './follow.js';

const SPLICE_F_ALL = 0xf;

class Splice {
  constructor(
    private readonly call: TrappedCall,
    private readonly socketFd: number,
    private readonly file: RealFile,
    private readonly pipe: ProgramPipe,
    private readonly length: number,
    private readonly flags: number,
  ) {}

  /** Only what the socket takes leaves the pipe. */
  fromPipe(): Step<number> {
    const offered = Math.min(this.pipe.offered, this.length);
    if (offered === -Errno.EAGAIN) return this.awaitPipe(() => this.fromPipe());
    if (offered < 0) throw refusalOf(offered);
    if (offered === 0) return 0;
    const { call, socketFd } = this;
    const write = (data: unknown): Step<number> => call.invoke('write', socketFd, data);
    // There was room for more, and the answer waits for the scheduler.
    const sendLater = (bytes: Uint8Array): void => call.caller.kernel.scheduler.retry({ run: () => write(bytes) });
    return write(new PipeSource(this.pipe, offered, sendLater));
  }

  /** Only what the pipe takes leaves the socket. */
  toPipe(): Step<number> {
    if (!pollNow(this.file.fd, Poll.POLLOUT)) return this.awaitPipe(() => this.toPipe());
    const seen = new BorrowedBytes(Math.min(this.length, this.pipe.size));
    const peek = (flags: number): Step<number> => this.call.invoke('recv', this.socketFd, seen, Msg.PEEK | flags);
    const next = (count: Outcome<number>): Step<number> => {
      const moved = this.move(seen, count);
      return moved === WOULD_BLOCK && moved !== count ? this.awaitPipe(() => this.toPipe()) : moved;
    };
    // What it saw before it waited for the low-water mark may have moved since.
    const end = (count: Outcome<number>): Outcome<number> =>
      count instanceof Failure ? count : this.move(seen, peek(Msg.DONTWAIT) as Outcome<number>);
    return follow(peek(0), next, end);
  }

  private move(seen: BorrowedBytes, count: Outcome<number>): Outcome<number> {
    if (count instanceof Failure || count === 0) return count;
    const { call } = this;
    const moved = this.pipe.write(seen, count);
    if (moved === -Errno.EAGAIN) return WOULD_BLOCK;
    if (moved === -Errno.EPIPE) call.caller.raise('SIGPIPE');
    if (moved < 0) throw refusalOf(moved);
    call.invoke('recv', this.socketFd, new BorrowedBytes(moved), Msg.DONTWAIT);
    if (seen.ring) lender.noteMoved(seen.ring, moved);
    return moved;
  }

  private awaitPipe(retry: () => Step<number>): Step<number> {
    const { file, call } = this;
    if (this.flags & SPLICE_F_NONBLOCK || sys(Sys.fcntl, file.fd, FILE_COMMANDS.F_GETFL) & O_NONBLOCK)
      return WOULD_BLOCK;
    file.watch();
    return new Wait([file.waiters], retry, { holds: call.caller.descriptors.file(this.socketFd) as Socket });
  }
}

/** @param socketFd whichever of `from` and `to` has been found to be a file of polysock's */
export function spliceBetween(
  call: TrappedCall,
  [from, to]: readonly [number, number],
  socketFd: number,
  length: number,
  flags = 0,
): Step<number> {
  const { descriptors } = call.caller;
  const file = descriptors.real(socketFd === from ? to : from);
  if (file.fd < 0) return BAD_DESCRIPTOR;
  const pipe = ProgramPipe.of(file.fd);
  if (!pipe || !(descriptors.file(socketFd) instanceof Socket)) return INVALID;
  if (length === 0) return 0;
  const splice = new Splice(call, socketFd, file, pipe, length, flags);
  return socketFd === from ? splice.toPipe() : splice.fromPipe();
}

export function splice(call: TrappedCall): Step<number> {
  const { caller, ints, words } = call;
  const { descriptors } = caller;
  const ends = [ints[0], ints[2]] as const;
  // A socket that is in steady use is known at once, and spares the pipe a look.
  const socketFd = ends.find((fd) => descriptors.familiar(fd)) ?? ends.find((fd) => descriptors.virtual(fd));
  if (socketFd === undefined) return PASS;
  call.facilities.auditor.useLinuxCall('splice');
  if (ints[5] & ~SPLICE_F_ALL) return INVALID;
  const [socketOffset, pipeOffset] = socketFd === ends[0] ? [words[1], words[3]] : [words[3], words[1]];
  if (pipeOffset !== 0) return fail('ESPIPE');
  return socketOffset !== 0 ? INVALID : spliceBetween(call, ends, socketFd, words[4], ints[5]);
}
