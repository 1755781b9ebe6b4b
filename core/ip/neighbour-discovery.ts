// Address resolution for IPv6 (RFC 4861 section 7.2).
import type { NetworkInterface } from '../link/interface.js';
import { ALL_NODES_V6 } from '../wire/address.js';
import { isGroupMac, type MacAddress } from '../wire/ethernet.js';
import { type IpPacket, Protocol } from '../wire/ip.js';
import { encodeNeighbourMessage, parseNeighbourMessage, solicitedNodeGroup } from '../wire/neighbour-discovery.js';
import { sendOnLink } from './control-message.js';
import type { IpKernel } from './kernel.js';

/** A message that still has this hop limit cannot have passed a router (section 7.1). */
const UNFORWARDED = 255;
const SETTINGS = { protocol: Protocol.ICMPV6, ttl: UNFORWARDED };

export function solicitNeighbour(kernel: IpKernel, device: NetworkInterface, mac: MacAddress, target: bigint): void {
  const message = encodeNeighbourMessage({ isSolicitation: true, solicited: false, target, mac });
  sendOnLink(kernel, device, device.sourceFor(target), solicitedNodeGroup(target), message, SETTINGS);
}

export function receiveNeighbourMessage(kernel: IpKernel, device: NetworkInterface, packet: IpPacket): void {
  const port = device.ethernet;
  const message = parseNeighbourMessage(packet.bytes.subarray(packet.start, packet.end));
  if (!message || packet.ttl !== UNFORWARDED || (message.mac !== undefined && isGroupMac(message.mac))) {
    return kernel.counters.drop('malformed');
  }
  if (!port) return;
  const { target, mac } = message;
  if (!message.isSolicitation) {
    if (mac !== undefined) port.neighbours.learn(target, mac, false);
    return;
  }
  if (!device.owns(target)) return;
  // Without a source, the sender is checking whether the address is free (RFC 4862 section 5.4).
  const solicited = packet.source !== 0n;
  if (solicited && mac !== undefined) port.neighbours.learn(packet.source, mac, true);
  const answer = encodeNeighbourMessage({ isSolicitation: false, solicited, target, mac: port.mac });
  sendOnLink(kernel, device, target, solicited ? packet.source : ALL_NODES_V6, answer, SETTINGS);
}
