// Other platforms' calls about the two ends of a connection. Each export is the handler of the platform call of its name.
import { Failure, mapStep, whenDone } from '../../../core/base/step.js';
import type { Pointer } from '../../../personalities/shared/common/pointer.js';
import type { Ucred } from '../../../personalities/solaris/api.js';
import type { TrappedCall } from '../trapped-call.js';
import { readName, readSpans, toZero } from './arguments.js';
import { copyData, declared, type PlatformHandler, storeSize } from './platform-arguments.js';

/** TCP and UDP have one connection each. */
const CONNECTION_ID = 1;

function readEndpoints(call: TrappedCall, address: number): object | null {
  if (address === 0) return null;
  const { size, fields } = declared(call, 'sa_endpoints');
  const bytes = call.memory.read(address, size);
  const name = (field: string): Uint8Array | null =>
    fields[field].get(bytes) === 0 ? null : readName(call, fields[field].get(bytes), fields[`${field}len`].get(bytes));
  return {
    sourceInterface: fields.sae_srcif.get(bytes),
    source: name('sae_srcaddr'),
    destination: name('sae_dstaddr'),
  };
}

export const connectx: PlatformHandler = (call, args) => {
  const endpoints = readEndpoints(call, args.word('endpoints'));
  const iov = args.word('iov') === 0 ? null : copyData(call, readSpans(call, args.word('iov'), args.int('iovcnt')));
  const sent: Pointer<number> | null = args.word('length') === 0 ? null : {};
  call.caller.refreshIdentity();
  const step = call.invoke('connectx', args.int('fd'), endpoints, args.int('associd'), args.int('flags'), iov, sent);
  return whenDone(step, (outcome) => {
    if (sent?.value !== undefined) storeSize(call, args.word('length'), sent.value);
    if (outcome instanceof Failure && outcome.code !== 'EINPROGRESS') return outcome;
    if (args.word('connid') !== 0) call.memory.writeInts(args.word('connid'), CONNECTION_ID);
    return outcome instanceof Failure ? outcome : 0;
  });
};

export const disconnectx: PlatformHandler = (call, args) =>
  toZero(call.invoke('disconnectx', args.int('fd'), args.int('associd'), args.int('connid')));

export const getpeereid: PlatformHandler = (call, args) =>
  mapStep(call.invoke<{ uid: number; gid: number }>('getpeereid', args.int('fd')), ({ uid, gid }) => {
    call.memory.writeInts(args.word('uid'), uid);
    call.memory.writeInts(args.word('gid'), gid);
    return 0;
  });

/** The library passes the structure itself, which it has allocated. */
export const getpeerucred: PlatformHandler = (call, args) =>
  mapStep(call.invoke<Ucred>('getpeerucred', args.int('fd')), ({ euid, egid, pid }) => {
    call.memory.writeInts(args.word('ucred'), euid, egid, pid);
    return 0;
  });
