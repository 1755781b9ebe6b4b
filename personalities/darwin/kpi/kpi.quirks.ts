// Where the 2008 reference and today's kernel disagree. The first answer is the reference's, the second the kernel's.
import { listening, settle } from '../../../core/probing/kit.js';
import type { Probed } from '../../../core/probing/stage.js';
import { defineQuirk } from '../../../core/quirks/quirk.js';
import type { KernelSocket, KernelSocketCalls, Pointer, Upcall } from './types.js';

type Kernel = Probed & KernelSocketCalls;

const virtualOnly = 'Only code inside the kernel can call the KPI.';

function openStream(os: Kernel, callback: Upcall | null = null): KernelSocket {
  const created: Pointer<KernelSocket> = {};
  os.sock_socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0, callback, null, created);
  return created.value as KernelSocket;
}

const nameOf = (os: Kernel, errno: number): string => os.personality.abi.nameOf(errno, /^E[A-Z]+$/) ?? 'ok';

export const kpiAcceptFlags = defineQuirk({
  id: 'kpi-accept-flags',
  summary: 'What sock_accept does with MSG_USEUPCALL',
  answers: ['inherits-callback', 'ENOTSUP'],
  portable: 'Pass the callback and its cookie to sock_accept itself.',
  virtualOnly,
  async probe(stage) {
    const os = stage.os as Kernel;
    const listener = openStream(os);
    os.sock_listen(listener, 1);
    const flags = os.constants.MSG_USEUPCALL | os.constants.MSG_DONTWAIT;
    return nameOf(os, await os.sock_accept(listener, null, flags, null, null, {}));
  },
});

/** Today's kernel is `both` on arm64 only. */
export const kpiUpcallDirections = defineQuirk({
  id: 'kpi-upcall-directions',
  summary: 'Whether the callback of a kernel socket also runs when there is room to send',
  answers: ['both', 'receive-only'],
  portable: 'Send from a thread that may block; do not wait for the callback after EWOULDBLOCK.',
  virtualOnly,
  async probe(stage) {
    const os = stage.os as Kernel;
    let calls = 0;
    const so = openStream(os, () => calls++);
    await os.sock_connect(so, listening(stage.peer).address);
    await settle(stage);
    calls = 0;
    await os.sock_send(so, { iov: [new Uint8Array(8192)] });
    await stage.network.sleep(1000);
    await os.sock_close(so);
    return calls > 0;
  },
});

export const kpiMbufVectors = defineQuirk({
  id: 'kpi-mbuf-vectors',
  summary: 'What sock_sendmbuf and sock_receivembuf do with a message that has vectors',
  answers: ['ignored', 'EINVAL'],
  portable: 'Zero the msghdr before filling it in.',
  virtualOnly,
  async probe(stage) {
    const os = stage.os as Kernel;
    return nameOf(os, await os.sock_sendmbuf(openStream(os), { iov: ['x'] }, { data: new Uint8Array(1) }));
  },
});

export const kpiSetpriv = defineQuirk({
  id: 'kpi-setpriv',
  summary: 'Whether sock_setpriv lets an unprivileged process bind a reserved port',
  answers: ['as-root', 'credentials-decide'],
  portable: 'Bind reserved ports from a thread that has the credentials of root.',
  virtualOnly,
  async probe(stage) {
    const os = stage.os.host.spawn({ uid: 1000 }) as Kernel;
    const so = openStream(os);
    os.sock_setpriv(so, 1);
    return nameOf(os, os.sock_bind(so, { address: os.host.address, port: 80 }));
  },
});

export const kpiGettypeProtocol = defineQuirk({
  id: 'kpi-gettype-protocol',
  summary: 'The protocol that sock_gettype gives for a socket that was made with protocol 0',
  answers: ['as-given', 'as-chosen'],
  portable: 'Name the protocol in sock_socket, or go by the domain and type.',
  virtualOnly,
  async probe(stage) {
    const os = stage.os as Kernel;
    const protocol: Pointer<number> = {};
    os.sock_gettype(openStream(os), null, null, protocol);
    return protocol.value;
  },
});
