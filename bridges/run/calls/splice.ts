// Moving data between a socket and a real pipe. The program's pipe may be a blocking one, and we must never wait on it,
// so the data goes by way of a pipe of our own: between two pipes, tee(2) and splice(2) can be told not to wait.
import { fail, Failure, INVALID, mapStep, type Step, Wait, WOULD_BLOCK } from '../../../core/base/step.js';
import { Poll } from '../../../core/file/open-file.js';
import { Socket } from '../../../core/socket/socket.js';
import { RealFile } from '../files/real-file.js';
import { refusalOf } from '../machine/memory.js';
import { FILE_COMMANDS, FileType, Msg, O_CLOEXEC, O_NONBLOCK, Sys } from '../machine/numbers.js';
import { Block, Errno, fileStatus, must, sys } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';

const SPLICE_F_NONBLOCK = 2;
const SPLICE_F_ALL = 0xf;
/** What a pipe holds by default. */
const CHUNK = 65_536;

/** It is empty between steps. */
let ownPipe: { readonly out: number; readonly in: number } | undefined;

function ours(): NonNullable<typeof ownPipe> {
  if (ownPipe) return ownPipe;
  const { bytes, address } = new Block(8);
  must(sys(Sys.pipe2, address, O_CLOEXEC | O_NONBLOCK), 'create a pipe');
  return (ownPipe = { out: bytes.readInt32LE(0), in: bytes.readInt32LE(4) });
}

function emptyInto({ address }: Block): void {
  sys(Sys.read, ours().out, address, CHUNK);
}

class Splice {
  private readonly block: Block;
  private readonly mayWait: boolean;

  constructor(
    private readonly call: TrappedCall,
    private readonly socketFd: number,
    private readonly pipe: RealFile,
    private readonly length: number,
    flags: number,
  ) {
    this.block = call.buffer(CHUNK);
    this.mayWait = !(flags & SPLICE_F_NONBLOCK || sys(Sys.fcntl, pipe.fd, FILE_COMMANDS.F_GETFL) & O_NONBLOCK);
  }

  fromPipe(): Step<number> {
    const { call, block, pipe } = this;
    const offered = sys(Sys.tee, pipe.fd, ours().in, this.length, SPLICE_F_NONBLOCK);
    if (offered === -Errno.EAGAIN) return this.awaitPipe(() => this.fromPipe());
    if (offered < 0) throw refusalOf(offered);
    if (offered === 0) return 0;
    emptyInto(block);
    return mapStep(call.invoke<number>('write', this.socketFd, block.bytes.subarray(0, offered)), (sent) => {
      sys(Sys.splice, pipe.fd, 0, ours().in, 0, sent, SPLICE_F_NONBLOCK);
      emptyInto(block);
      return sent;
    });
  }

  toPipe(): Step<number> {
    const { call, block, pipe } = this;
    if (!(pipe.poll() & (Poll.POLLOUT | Poll.POLLERR))) return this.awaitPipe(() => this.toPipe());
    const peek = call.invoke<number>('recv', this.socketFd, block.bytes.subarray(0, this.length), Msg.PEEK);
    return mapStep(peek, (offered) => {
      if (offered === 0) return 0;
      sys(Sys.write, ours().in, block.address, offered);
      const moved = sys(Sys.splice, ours().out, 0, pipe.fd, 0, offered, SPLICE_F_NONBLOCK);
      emptyInto(block);
      if (moved === -Errno.EPIPE) call.caller.raise('SIGPIPE');
      if (moved < 0) throw refusalOf(moved);
      call.invoke('recv', this.socketFd, block.bytes.subarray(0, moved), Msg.DONTWAIT);
      return moved;
    });
  }

  private awaitPipe(retry: () => Step<number>): Step<number> {
    if (!this.mayWait) return WOULD_BLOCK;
    this.pipe.watch();
    const { descriptors } = this.call.caller;
    return new Wait([this.pipe.waiters], retry, { holds: descriptors.file(this.socketFd) as Socket });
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
  const splice = new Splice(call, pipe === sink ? from : to, pipe, Math.min(length, CHUNK), flags);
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
