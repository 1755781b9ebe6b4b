import { type AddressInfo, isIP } from 'node:net';
import type { InetAddress } from '../../core/abi/values.js';
import type { Process } from '../../core/network/process.js';

export type IpVersion = 4 | 6;

export function familyName(version: number): string {
  return version === 6 ? 'AF_INET6' : 'AF_INET';
}

/** As in Node, a link-local address ends with its interface. */
export function addressInfo(os: Process, { address, port, scopeId }: InetAddress): AddressInfo {
  const zone = scopeId && /^fe[89ab]/.test(address) && os.host.interfaces.find(({ index }) => index === scopeId)?.name;
  return { address: zone ? `${address}%${zone}` : address, family: `IPv${isIP(address)}`, port };
}

/** An address for a call. A zone, as in `fe80::1%eth0`, becomes its scope id. */
export function socketAddress(os: Process, text: string, port: number): InetAddress {
  const [address, zone] = text.split('%');
  return zone === undefined ? { address, port } : { address, port, scopeId: interfaceIndex(os, zone) };
}

export function interfaceIndex(os: Process, zone: string): number {
  return os.host.interfaces.find(({ name, index }) => name === zone || String(index) === zone)?.index ?? 0;
}
