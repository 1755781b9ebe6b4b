// Other platforms' calls about the two ends of a connection. Each export is the handler of the platform call of its name.
import { Failure, mapStep, type Step, whenDone } from '../../../core/base/step.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import type { Pointer } from '../../../personalities/shared/common/pointer.js';
import type { Ucred } from '../../../personalities/solaris/api.js';
import type { TrappedCall } from '../trapped-call.js';
import { readName, readSpans } from './arguments.js';
import { copyData, declared, type PlatformHandler, storeSize } from './platform-arguments.js';

/** TCP and UDP have one connection each. */
const CONNECTION_ID = 1;
const SHUT_RDWR = 2;

function readEndpoints(call: TrappedCall, address: number): Record<string, unknown> | null {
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

/** The comparison with Linux hears of a connect and a send, so that it can follow what the peer does. */
export const connectx: PlatformHandler = (call, args) => {
  const { caller, facilities } = call;
  const fd = args.int('fd');
  const endpoints = readEndpoints(call, args.word('endpoints'));
  const iov = args.word('iov') === 0 ? null : copyData(call, readSpans(call, args.word('iov'), args.int('iovcnt')));
  const sent: Pointer<number> | null = args.word('length') === 0 ? null : {};
  caller.refreshIdentity();
  const parameters = [fd, endpoints, args.int('associd'), args.int('flags'), iov, sent];
  const begin = (): Step<unknown> => facilities.gateway.step(caller, 'connectx', parameters);
  const isLikeConnect = endpoints?.destination && caller.descriptors.file(fd) instanceof TcpSocket;
  const step = isLikeConnect
    ? facilities.gateway.invoke(caller, 'connect', [fd, endpoints.destination], begin)
    : call.invoke('connectx', ...parameters);
  return whenDone(step, (outcome) => {
    const count = sent?.value;
    if (count !== undefined) storeSize(call, args.word('length'), count);
    if (count && isLikeConnect) facilities.gateway.invoke(caller, 'send', [fd, new Uint8Array(count), 0], () => count);
    if (outcome instanceof Failure && outcome.code !== 'EINPROGRESS') return outcome;
    if (args.word('connid') !== 0) call.memory.writeInts(args.word('connid'), CONNECTION_ID);
    return outcome instanceof Failure ? outcome : 0;
  });
};

/** Of the end of a connection it hears as a shutdown. */
export const disconnectx: PlatformHandler = (call, args) => {
  const { caller, facilities } = call;
  const fd = args.int('fd');
  const socket = caller.descriptors.file(fd);
  const wasConnected = socket instanceof TcpSocket && socket.hasPeer;
  return mapStep(call.invoke('disconnectx', fd, args.int('associd'), args.int('connid')), () => {
    if (wasConnected) facilities.gateway.invoke(caller, 'shutdown', [fd, SHUT_RDWR], () => undefined);
    return 0;
  });
};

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
