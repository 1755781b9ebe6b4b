// kqueue for a compiled program. Each export is the handler of the platform call of its name.
import { INVALID, mapStep, Wait, whenDone } from '../../../core/base/step.js';
import type { Structure } from '../../../core/abi/c/structure.js';
import type { Kevent } from '../../../personalities/shared/bsd/kqueue/kevent.js';
import { Kqueue } from '../../../personalities/shared/bsd/kqueue/kqueue.js';
import { lookoutOf } from '../../../personalities/shared/events/lookout.js';
import type { RealLookout } from '../events/lookout.js';
import type { SignalTally } from '../events/signals.js';
import type { TrappedCall } from '../trapped-call.js';
import { declared, type PlatformHandler, readTimeout } from './platform-arguments.js';

/** So that a wild count costs no more than a plausible one. */
const MOST_CHANGES = 2 ** 20;
const EXTRA_WORDS = 4;

/** As a number, unless that would lose bits. */
function exact(word: bigint): number {
  const signed = BigInt.asIntN(64, word);
  return (Number.isSafeInteger(Number(signed)) ? Number(signed) : signed) as number;
}

function decode({ fields }: Structure, bytes: Buffer, at: number): Kevent {
  const extra = fields.ext?.bytesIn(bytes, at);
  const hasExtra = extra?.some((byte) => byte !== 0);
  return {
    ident: exact(bytes.readBigInt64LE(at + fields.ident.offset)),
    filter: fields.filter.get(bytes, at),
    flags: fields.flags.get(bytes, at),
    fflags: fields.fflags.get(bytes, at),
    data: exact(bytes.readBigInt64LE(at + fields.data.offset)),
    udata: bytes.readBigUInt64LE(at + fields.udata.offset),
    ...(hasExtra && {
      ext: Array.from({ length: EXTRA_WORDS }, (_, index) => bytes.readBigUInt64LE(at + fields.ext.offset + 8 * index)),
    }),
  };
}

function encode({ fields }: Structure, bytes: Buffer, at: number, event: Kevent): void {
  const word = (offset: number, value: unknown): void =>
    void bytes.writeBigInt64LE(BigInt.asIntN(64, BigInt(value as number)), at + offset);
  for (const name of ['filter', 'flags', 'fflags'] as const) fields[name].set(bytes, at, event[name]);
  for (const name of ['ident', 'data', 'udata'] as const) word(fields[name].offset, event[name]);
  event.ext?.forEach((value, index) => word(fields.ext.offset + 8 * index, value));
}

function tallyOf({ caller }: TrappedCall): SignalTally | undefined {
  return (lookoutOf(caller.kernel) as RealLookout).tallyOf(caller.pid);
}

export const kqueue: PlatformHandler = (call) => call.invoke('kqueue');
export const kqueuex: PlatformHandler = (call, args) => call.invoke('kqueuex', args.int('flags'));
export const kqueue1: PlatformHandler = (call, args) => call.invoke('kqueue1', args.int('flags'));

export const kevent: PlatformHandler = (call, args) => {
  const { memory, caller } = call;
  const event = declared(call, 'kevent');
  const timeout = readTimeout(call, args.word('timeout'));
  const count = args.int('nchanges');
  if (count < 0 || count > MOST_CHANGES) return INVALID;
  const given = memory.read(args.word('changelist'), count * event.size);
  const changes = Array.from({ length: count }, (_, index) => decode(event, given, index * event.size));
  call.onlyLooks = true;
  const step = call.invoke<Kevent[]>('kevent', args.int('kq'), changes, args.int('nevents'), timeout);
  // The kernel may start a call that waits again, and its changes have been made.
  if (step instanceof Wait && count > 0) args.store('nchanges', 0n);
  const stored = mapStep(step, (events) => {
    const bytes = Buffer.alloc(events.length * event.size);
    events.forEach((each, index) => encode(event, bytes, index * event.size, each));
    memory.write(args.word('eventlist'), bytes);
    return events.length;
  });
  return whenDone(stored, (outcome) => {
    const stuck = typeof outcome === 'number' && tallyOf(call)?.beginMoving(caller.thread);
    if (stuck) args.store('stuck', stuck);
    return outcome;
  });
};

export const signals_moved: PlatformHandler = (call, args) => {
  tallyOf(call)?.noteMoved(call.caller.thread, args.big('moved'), args.big('kept'));
  return 0;
};

/** Lists descriptors that a child of `fork` is to close, since they stand for the kqueues of another process. */
export const foreign_kqueues: PlatformHandler = ({ caller, memory, facilities }, args) => {
  const { thread } = caller;
  const isForeign = (fd: number): boolean => {
    const file = facilities.standIns.withInode(thread.identify(fd))?.file;
    return file instanceof Kqueue && file.pid !== caller.pid;
  };
  const found = thread.openDescriptors.filter(isForeign).slice(0, args.int('room'));
  memory.writeInts(args.word('list'), ...found);
  return found.length;
};

/** It ends the associations of event ports too. */
export const descriptor_reused: PlatformHandler = ({ caller }, args) => {
  (lookoutOf(caller.kernel) as RealLookout).noteReuse(caller.pid, args.int('fd'));
  return 0;
};
