// Moving data between a socket and a real pipe. The program's pipe may be a blocking one, and we must never wait on it,
// so the data goes by way of a pipe of our own: between two pipes, tee(2) and splice(2) can be told not to wait.
import {
  fail,
  Failure,
  INVALID,
  mapStep,
  type Outcome,
  type Step,
  Wait,
  WOULD_BLOCK,
} from '../../../core/base/step.js';
import { Poll } from '../../../core/file/open-file.js';
import { Socket } from '../../../core/socket/socket.js';
import { StreamSocket } from '../../../core/socket/stream-socket.js';
import { pollNow, RealFile } from '../files/real-file.js';
import { openLasting } from '../machine/budget.js';
import { refusalOf } from '../machine/memory.js';
import { AT_FDCWD, FILE_COMMANDS, FileType, Msg, O_CLOEXEC, O_NONBLOCK, Sys } from '../machine/numbers.js';
import { Block, close, Errno, fileStatus, shortPath, sys } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { follow } from './follow.js';

const SPLICE_F_NONBLOCK = 2;
const SPLICE_F_ALL = 0xf;
const [F_SETPIPE_SZ, F_GETPIPE_SZ] = [1031, 1032];
const O_WRONLY = 1;
/** The most that a pipe can be made to hold without privilege: the default of fs.pipe-max-size. */
const LARGEST_PIPE = 2 ** 20;
/** What a pipe holds by default. */
const SMALLEST_CHUNK = 65_536;

/** It is empty between steps. */
class OwnPipe {
  readonly outlet: number;
  readonly inlet: number;
  readonly size: number;
  private readonly nullDevice: number;

  constructor() {
    const { bytes, address } = new Block(8);
    const open = (): number => sys(Sys.pipe2, address, O_CLOEXEC | O_NONBLOCK) || bytes.readInt32LE(0);
    this.outlet = openLasting(open, () => close(bytes.readInt32LE(4)));
    if (this.outlet < 0) throw refusalOf(this.outlet);
    this.inlet = bytes.readInt32LE(4);
    sys(Sys.fcntl, this.inlet, F_SETPIPE_SZ, LARGEST_PIPE);
    this.size = sys(Sys.fcntl, this.inlet, F_GETPIPE_SZ);
    this.nullDevice = sys(Sys.openat, AT_FDCWD, shortPath('/dev/null'), O_WRONLY | O_CLOEXEC);
  }

  /** Throws away what it holds. @param spare memory to read it into, where there is no null device */
  empty(spare: Block): void {
    if (this.nullDevice < 0) while (sys(Sys.read, this.outlet, spare.address, spare.bytes.length) > 0);
    else sys(Sys.splice, this.outlet, 0, this.nullDevice, 0, this.size, SPLICE_F_NONBLOCK);
  }
}

let ownPipe: OwnPipe | undefined;

class Splice {
  private readonly ours = (ownPipe ??= new OwnPipe());
  private readonly length: number;
  private readonly block: Block;

  constructor(
    private readonly call: TrappedCall,
    private readonly socketFd: number,
    private readonly pipe: RealFile,
    length: number,
    private readonly flags: number,
  ) {
    this.length = Math.min(length, this.ours.size, sys(Sys.fcntl, pipe.fd, F_GETPIPE_SZ));
    this.block = call.buffer(this.length);
  }

  private get socket(): Socket {
    return this.call.caller.descriptors.file(this.socketFd) as Socket;
  }

  /** Only what the socket takes leaves the pipe. */
  fromPipe(): Step<number> {
    const { call, block, pipe, ours, socket } = this;
    const isShortOfRoom = socket instanceof StreamSocket && socket.nonblocking;
    const length = Math.min(this.length, isShortOfRoom ? Math.max(socket.sendRoom, SMALLEST_CHUNK) : Infinity);
    const offered = sys(Sys.tee, pipe.fd, ours.inlet, length, SPLICE_F_NONBLOCK);
    if (offered === -Errno.EAGAIN) return this.awaitPipe(() => this.fromPipe());
    if (offered < 0) throw refusalOf(offered);
    if (offered === 0) return 0;
    sys(Sys.read, ours.outlet, block.address, offered);
    return mapStep(call.invoke<number>('write', this.socketFd, new Uint8Array(block.memory, 0, offered)), (sent) => {
      sys(Sys.splice, pipe.fd, 0, ours.inlet, 0, sent, SPLICE_F_NONBLOCK);
      ours.empty(block);
      return sent;
    });
  }

  /** Only what the pipe takes leaves the socket. */
  toPipe(): Step<number> {
    if (!pollNow(this.pipe.fd, Poll.POLLOUT)) return this.awaitPipe(() => this.toPipe());
    const room = new Uint8Array(this.block.memory, 0, this.length);
    const peek = this.call.invoke<number>('recv', this.socketFd, room, Msg.PEEK);
    const next = (offered: Outcome<number>): Step<number> => {
      const moved = this.move(offered);
      return moved === WOULD_BLOCK && moved !== offered ? this.awaitPipe(() => this.toPipe()) : moved;
    };
    return follow(peek, next, (offered) => this.move(offered));
  }

  private move(offered: Outcome<number>): Outcome<number> {
    if (offered instanceof Failure || offered === 0) return offered;
    const { call, block, pipe, ours } = this;
    sys(Sys.write, ours.inlet, block.address, offered);
    const moved = sys(Sys.splice, ours.outlet, 0, pipe.fd, 0, offered, SPLICE_F_NONBLOCK);
    if (moved < offered) ours.empty(block);
    if (moved === -Errno.EAGAIN) return WOULD_BLOCK;
    if (moved === -Errno.EPIPE) call.caller.raise('SIGPIPE');
    if (moved < 0) throw refusalOf(moved);
    call.invoke('recv', this.socketFd, new Uint8Array(block.memory, 0, moved), Msg.DONTWAIT);
    return moved;
  }

  private awaitPipe(retry: () => Step<number>): Step<number> {
    const { pipe } = this;
    if (this.flags & SPLICE_F_NONBLOCK || sys(Sys.fcntl, pipe.fd, FILE_COMMANDS.F_GETFL) & O_NONBLOCK)
      return WOULD_BLOCK;
    pipe.watch();
    return new Wait([pipe.waiters], retry, { holds: this.socket });
  }
}

/** One of `from` and `to` is a socket of polysock's. */
export function spliceBetween(call: TrappedCall, from: number, to: number, length: number, flags = 0): Step<number> {
  const [source, sink] = [from, to].map((fd) => call.caller.descriptors.file(fd));
  if (source instanceof Failure) return source;
  if (sink instanceof Failure) return sink;
  const pipe = source instanceof Socket ? sink : source;
  if (!(pipe instanceof RealFile) || ((fileStatus(pipe.fd)?.mode ?? 0) & FileType.MASK) !== FileType.PIPE) {
    return INVALID;
  }
  if (length === 0) return 0;
  const splice = new Splice(call, pipe === sink ? from : to, pipe, length, flags);
  return pipe === sink ? splice.toPipe() : splice.fromPipe();
}

export function splice(call: TrappedCall): Step<number> {
  const { caller, ints, words } = call;
  const isFromSocket = caller.descriptors.virtual(ints[0]) !== undefined;
  if (!isFromSocket && !caller.descriptors.virtual(ints[2])) return PASS;
  call.facilities.auditor.useLinuxCall('splice');
  if (ints[5] & ~SPLICE_F_ALL) return INVALID;
  if (words[isFromSocket ? 3 : 1] !== 0) return fail('ESPIPE');
  return words[isFromSocket ? 1 : 3] !== 0 ? INVALID : spliceBetween(call, ints[0], ints[2], words[4], ints[5]);
}
