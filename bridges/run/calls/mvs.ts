// The calls of the MVS library. Each thread is a task, and each process an address space.
import { mapStep, Wait } from '../../../core/base/step.js';
import type { MvsSelectResult } from '../../../personalities/mvs/api.js';
import { EventControlBlock, post } from '../../../personalities/mvs/ecb.js';
import { leaveDescriptorTo } from '../../../personalities/mvs/passing.js';
import { STANDARD_STREAMS } from '../../../personalities/mvs/sockcfg.js';
import { workAreaOf } from '../../../personalities/mvs/tasks.js';
import { BAD_ARGUMENT, Refusal } from '../machine/memory.js';
import { readWord } from '../machine/system.js';
import type { TrappedCall } from '../trapped-call.js';
import { toZero } from './arguments.js';
import type { PlatformHandler } from './platform-arguments.js';

const WORD = 8;
/** In the `struct stat` of x86-64. */
const ST_BLKSIZE = 56;
const FD_SETSIZE = 1024;
const MOST_ECBS = 4096;
/** The complete bit of an ECB. */
const POSTED = 0x4000_0000;
/** Nothing tells of a store to an ECB. */
const ECB_INTERVAL_MS = 2;

function inAddressSpace({ caller }: TrappedCall): void {
  workAreaOf(caller).addressSpace = caller.pid;
}

export const closepass: PlatformHandler = (call, args) => {
  inAddressSpace(call);
  return mapStep(call.invoke<number>('closepass', args.int('fd')), (token) => {
    leaveDescriptorTo(call.caller.kernel, token);
    return token;
  });
};

export const openold: PlatformHandler = (call, args) => {
  inAddressSpace(call);
  return call.invoke('openold', args.word('token'));
};

export const sstat: PlatformHandler = (call, args) =>
  toZero(
    mapStep(call.invoke<{ blksize: number }>('sstat', args.int('fd')), ({ blksize }) =>
      call.memory.writeInts(args.word('buffer') + ST_BLKSIZE, blksize, 0),
    ),
  );

/** The host of a run has no limit of its own on descriptors. */
export const getstablesize: PlatformHandler = ({ facilities }) =>
  facilities.dialects.platform.platform.limits.descriptors.value - STANDARD_STREAMS;

/** The ECBs of a call, which follow the words in the program's memory. */
class WatchedEcbs {
  readonly blocks: readonly EventControlBlock[];
  private readonly addresses: readonly number[];

  constructor(
    private readonly call: TrappedCall,
    list: number,
    count: number,
  ) {
    if (count < 0) throw BAD_ARGUMENT;
    if (count > MOST_ECBS) throw new Refusal('ENOMEM');
    const pointers = call.memory.read(list, WORD * count);
    this.addresses = Array.from({ length: count }, (_, index) => readWord(pointers, WORD * index));
    this.blocks = this.addresses.map(() => new EventControlBlock());
    this.look();
  }

  /** For as long as the call waits. */
  watch(): void {
    const { caller, notification } = this.call;
    const timer = setInterval(() => {
      if (caller.lastCall !== notification || [...caller.blockedCalls].length === 0) return clearInterval(timer);
      try {
        this.look();
      } catch (error) {
        // The memory has gone, as when the process ends.
        if (!(error instanceof Refusal)) throw error;
        clearInterval(timer);
      }
      caller.kernel.scheduler.settle();
    }, ECB_INTERVAL_MS).unref();
  }

  private look(): void {
    const { memory, caller } = this.call;
    this.addresses.forEach((address, index) => {
      const word = memory.readInt(address);
      if (word & POSTED && !this.blocks[index].isPosted) post(caller, this.blocks[index], word);
    });
  }
}

export const mvsselect: PlatformHandler = (call, args) => {
  const { memory, caller } = call;
  const nfds = Math.min(args.int('nfds'), FD_SETSIZE);
  if (nfds < 0) throw BAD_ARGUMENT;
  const size = WORD * Math.ceil(nfds / 64);
  const addresses = ['readfds', 'writefds', 'errorfds'].map((name) => args.word(name));
  const sets = addresses.map((address) => {
    const bits = address === 0 ? undefined : memory.read(address, size);
    return bits ? [...Array(nfds).keys()].filter((fd) => bits[fd >> 3] & (1 << (fd & 7))) : null;
  });
  const time = args.word('timeout') === 0 ? undefined : memory.read(args.word('timeout'), 2 * WORD);
  const timeout = time ? { sec: Number(time.readBigInt64LE(0)), usec: Number(time.readBigInt64LE(WORD)) } : null;
  const ecbs = new WatchedEcbs(call, args.word('ecblistp'), args.int('ecbcount'));

  const step = call.invoke<MvsSelectResult>('mvsselect', nfds, ...sets, timeout, ecbs.blocks);
  if (step instanceof Wait) {
    for (const fd of sets.flatMap((set) => set ?? [])) {
      const file = caller.descriptors.virtual(fd);
      if (file) caller.descriptors.hold(file);
    }
    call.onlyLooks = true;
    if (ecbs.blocks.length > 0) ecbs.watch();
  }
  return mapStep(step, ({ count, read, write, except }) => {
    [read, write, except].forEach((fds, index) => {
      const bits = new Uint8Array(size);
      for (const fd of fds) bits[fd >> 3] |= 1 << (fd & 7);
      if (addresses[index] !== 0) memory.write(addresses[index], bits);
    });
    return count;
  });
};
