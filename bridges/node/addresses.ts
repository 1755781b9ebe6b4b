import { type AddressInfo, isIP, type LookupFunction } from 'node:net';
import type { Process } from '../../core/process/process.js';
import type { InetAddress } from '../../core/process/values.js';

export type IpVersion = 4 | 6;

export function familyName(version: number): string {
  return version === 6 ? 'AF_INET6' : 'AF_INET';
}

export function addressInfo({ address, port }: InetAddress): AddressInfo {
  return { address, family: `IPv${isIP(address)}`, port };
}

/** An address for a call. A zone, as in `fe80::1%eth0`, becomes its scope id. */
export function socketAddress(os: Process, text: string, port: number): InetAddress {
  const [address, zone] = text.split('%');
  return zone === undefined ? { address, port } : { address, port, scopeId: interfaceIndex(os, zone) };
}

export function interfaceIndex(os: Process, zone: string): number {
  return os.host.interfaces.find(({ name, index }) => name === zone || String(index) === zone)?.index ?? 0;
}

/** Knows `localhost` and the names of the network's hosts. It never asks a real resolver. */
function findHost(os: Process, hostname: string, version: number): string | undefined {
  const name = hostname.toLowerCase();
  const addresses =
    name === 'localhost'
      ? ['127.0.0.1', '::1']
      : os.host.network.hosts.find((host) => host.name.toLowerCase() === name)?.addresses;
  return addresses?.find((address) => version === 0 || isIP(address) === version);
}

/** @param version 0 for either */
export async function resolve(os: Process, hostname: string, version = 0, lookup?: LookupFunction): Promise<string> {
  if (isIP(hostname)) return hostname;
  if (lookup) {
    return new Promise((succeed, fail) => {
      lookup(hostname, { family: version }, (error, found) => {
        if (error) fail(error);
        else succeed(typeof found === 'string' ? found : found[0]?.address);
      });
    });
  }
  const address = findHost(os, hostname, version);
  if (address !== undefined) return address;
  const fields = { errno: -3008, code: 'ENOTFOUND', syscall: 'getaddrinfo', hostname };
  throw Object.assign(new Error(`getaddrinfo ENOTFOUND ${hostname}`), fields);
}
