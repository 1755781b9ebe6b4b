// What ICMP, neighbour discovery and multicast have in common when they send.
import type { NetworkInterface } from '../link/interface.js';
import { type IpAddress, isMulticast, isV4 } from '../wire/address.js';
import { checksum } from '../wire/checksum.js';
import { write16 } from '../wire/fields.js';
import { ICMP_CHECKSUM_AT } from '../wire/icmp.js';
import type { IpKernel } from './kernel.js';
import { newPacket } from './output.js';
import type { Path } from './routes.js';

interface ControlSettings {
  readonly protocol: number;
  readonly ttl: number;
  readonly tos?: number;
  readonly options?: Uint8Array;
}

/** Sends a message of ICMP, ICMPv6 or IGMP, all of which keep their checksum in the same place. */
export function sendControl(kernel: IpKernel, path: Path, message: Uint8Array, settings: ControlSettings): void {
  const packet = newPacket(kernel, path, settings.protocol, message.length, settings.options);
  packet.ttl = settings.ttl;
  packet.tos = settings.tos ?? 0;
  packet.isSummedHere = true;
  write16(message, ICMP_CHECKSUM_AT, 0);
  if (isV4(path.source)) write16(message, ICMP_CHECKSUM_AT, checksum(message, 0, message.length));
  else packet.checksumAt = ICMP_CHECKSUM_AT;
  packet.bytes.set(message, packet.start);
  kernel.ipOutput.send(packet);
}

/** Sends a control message to a neighbour or a group, whatever the routing table says. */
export function sendOnLink(
  kernel: IpKernel,
  device: NetworkInterface,
  source: IpAddress | undefined,
  destination: IpAddress,
  message: Uint8Array,
  settings: ControlSettings,
): void {
  if (source === undefined) return;
  const cast = isMulticast(destination) ? 'multicast' : 'unicast';
  const path = { device, source, destination, nextHop: destination, cast, mtu: device.driver.mtu } as const;
  sendControl(kernel, path, message, settings);
}
