// The datagram sockets of ICMP through which a program without privilege can ping.
import { fail, type Failure, INVALID } from '../../core/base/step.js';
import { RawSocket } from '../../core/inet/raw.js';
import type { Extension, SocketType } from '../../core/kernel/parts.js';
import { IPV4_HEADER } from '../../core/wire/ip.js';

const ICMP_HEADER = 8;
const ECHO = 8;
/** By type, the one length of the requests for a timestamp and for the address mask. */
const REQUEST_LENGTHS: Readonly<Record<number, number>> = { 13: 20, 17: 12 };
const [ECHO_V6, NODE_QUERY] = [128, 139];

/** It gets every ICMP message as a raw socket does, but may only ask (`icmp_dgram_send`, `icmp6_dgram_send`). */
class IcmpSocket extends RawSocket {
  protected override refusePayload(bytes: Uint8Array): Failure | undefined {
    if (this.inet.isV6) return this.uid === 0 ? undefined : refuseIcmp6(bytes);
    const start = this.inet.options.includesHeader ? Math.max(IPV4_HEADER, (bytes[0] & 0xf) * 4) : 0;
    const message = bytes.subarray(start);
    const [type, code] = message;
    const isRequest = type === ECHO ? message.length >= ICMP_HEADER : message.length === REQUEST_LENGTHS[type];
    return isRequest && code === 0 ? undefined : INVALID;
  }
}

function refuseIcmp6(message: Uint8Array): Failure | undefined {
  const [type, code] = message;
  if (message.length < ICMP_HEADER) return fail('ENOBUFS');
  return (type === ECHO_V6 && code === 0) || (type === NODE_QUERY && code <= 1) ? undefined : fail('EPERM');
}

const icmpType = (family: string, protocol: string): SocketType => ({
  family,
  type: 'SOCK_DGRAM',
  protocol,
  create: (kernel, kind, number) => new IcmpSocket(kernel, kind, number),
});

export const icmpSockets: Extension = {
  socketTypes: [icmpType('AF_INET', 'IPPROTO_ICMP'), icmpType('AF_INET6', 'IPPROTO_ICMPV6')],
};
