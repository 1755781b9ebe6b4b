// IPX in UDP (RFC 1234), for a link that carries only IP. A node's number is then its IPv4 address.
import { Failure, type Outcome } from '../../core/base/step.js';
import type { Caller } from '../../core/file/caller.js';
import type { Arrival } from '../../core/ip/input.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { NetworkInterface } from '../../core/link/interface.js';
import { SendRequest } from '../../core/socket/message.js';
import { inetName } from '../../core/socket/name.js';
import { IoVector } from '../../core/storage/io-vector.js';
import { UDP_HEADER } from '../../core/udp/layer.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { BROADCAST, isV4 } from '../../core/wire/address.js';
import { BROADCAST_MAC, type MacAddress } from '../../core/wire/ethernet.js';
import { IPV4_HEADER } from '../../core/wire/ip.js';

const IPX_PORT = 213;
export const TUNNEL_OVERHEAD = IPV4_HEADER + UDP_HEADER;

export function tunnelNode({ addresses }: NetworkInterface): MacAddress | undefined {
  return addresses.map(({ address }) => address).find(isV4);
}

export class Tunnel extends UdpSocket {
  /** @param arrive takes each packet, which is only borrowed */
  constructor(
    kernel: Kernel,
    private readonly arrive: (packet: Uint8Array) => void,
  ) {
    super(kernel, { family: 'AF_INET', type: 'SOCK_DGRAM' });
    this.options.broadcast = true;
    this.options.sendBuffer = 0xffff;
    kernel.udp.ports.claim(this, IPX_PORT);
    kernel.udp.ports.startReceiving(this);
  }

  /** Like Ethernet, it says nothing about a node that is not there. */
  carry(task: Caller, node: MacAddress, packet: Uint8Array): Outcome<void> {
    if (node > BROADCAST && node !== BROADCAST_MAC) return this.kernel.counters.drop('no-route');
    const request = new SendRequest(task, IoVector.of(packet), 0);
    request.to = inetName(Math.min(node, BROADCAST), IPX_PORT);
    const outcome = this.send(request);
    return outcome instanceof Failure && outcome.code === 'ENOBUFS' ? outcome : undefined;
  }

  override deliver({ packet }: Arrival, _sourcePort: number, start: number, end: number): void {
    // The host has had its own broadcast already.
    if (!this.kernel.routes.ownerOf(packet.source)) this.arrive(packet.bytes.subarray(start, end));
  }
}
