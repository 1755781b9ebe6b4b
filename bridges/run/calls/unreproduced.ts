// Ways to a socket that polysock does not follow. Left alone they would act on the socket's stand-in and lose its
// data, so they are refused, and named in the report.
import { fail, type Step } from '../../../core/base/step.js';
import { Arch, type CompatName } from '../machine/compat.js';
import { Refusal } from '../machine/memory.js';
import { Sys } from '../machine/numbers.js';
import { Errno, readWord, sys } from '../machine/system.js';
import { type Handler, PASS, type TrappedCall } from '../trapped-call.js';
import { ptrace } from './process.js';

const NO_SUCH_CALL = fail('ENOSYS');
/** The offset of `aio_fildes` in `struct iocb`. */
const IOCB_DESCRIPTOR = 20;
/** No context takes more: the default of fs.aio-max-nr. */
const MOST_REQUESTS = 65_536;

export function io_uring_setup(call: TrappedCall): Step<number> {
  // Where the real kernel has none to give, nothing is missing.
  const withoutArguments = sys(Sys.io_uring_setup);
  if (withoutArguments === -Errno.ENOSYS || withoutArguments === -Errno.EPERM) return PASS;
  call.noteUnreproduced('io_uring');
  return NO_SUCH_CALL;
}

function submitsToSocket({ memory, caller, words }: TrappedCall, pointerSize: number): boolean {
  try {
    for (let index = 0; index < Math.min(words[1], MOST_REQUESTS); index++) {
      const pointer = memory.glance(words[2] + index * pointerSize, pointerSize);
      const request = pointerSize === 8 ? readWord(pointer, 0) : pointer.readUInt32LE(0);
      if (caller.descriptors.virtual(memory.readInt(request + IOCB_DESCRIPTOR))) return true;
    }
  } catch (error) {
    // The kernel stops at the same bad pointer.
    if (!(error instanceof Refusal)) throw error;
  }
  return false;
}

export function io_submit(call: TrappedCall, pointerSize = 8): Step<number> {
  if (!submitsToSocket(call, pointerSize)) return PASS;
  call.noteUnreproduced('io_submit on a socket');
  return fail('EINVAL');
}

/** The arguments that are descriptors, where that is not just the first. */
const DESCRIPTORS: Partial<Record<CompatName, readonly number[]>> = {
  sendfile: [0, 1],
  splice: [0, 2],
  epoll_ctl: [2],
};
const OPENS = /^socket/;
const WATCHES = /poll$|select|^epoll_p?wait/;

/** The handler of a call of the i386 or the x32 interface, whose structures have other layouts. */
export function compatCall(name: CompatName): Handler {
  if (name === 'io_uring_setup') return io_uring_setup;
  if (name === 'io_submit') return (call) => io_submit(call, 4);
  if (name === 'ptrace') return ptrace;
  return (call) => {
    const { descriptors, thread } = call.caller;
    const isOurs = (fd: number): boolean => descriptors.virtual(fd) !== undefined;
    const feature = `${call.notification.arch === Arch.I386 ? '32-bit' : 'x32'} ${name}`;
    if (WATCHES.test(name)) {
      // It may well watch other files alone.
      if (thread.openDescriptors.some(isOurs)) call.noteUnreproduced(`${feature} in a process with sockets`);
      return PASS;
    }
    if (OPENS.test(name)) call.noteUnreproduced(feature);
    else if ((DESCRIPTORS[name] ?? [0]).some((at) => isOurs(call.ints[at])))
      call.noteUnreproduced(`${feature} on a socket`);
    else return PASS;
    return NO_SUCH_CALL;
  };
}
