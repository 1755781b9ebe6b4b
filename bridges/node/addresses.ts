import { type AddressInfo, isIP, type LookupFunction } from 'node:net';
import type { InetAddress } from '../../core/abi/values.js';
import type { Process } from '../../core/network/process.js';
import { EventLoop } from './event-loop.js';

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
function findHost(os: Process, hostname: string, version: number): string[] {
  const name = hostname.toLowerCase();
  const addresses =
    name === 'localhost'
      ? ['127.0.0.1', '::1']
      : (os.host.network.hosts.find((host) => host.name.toLowerCase() === name)?.addresses ?? []);
  const isUsable = (address: string): boolean =>
    familyName(isIP(address)) in os.constants && !address.startsWith('fe80:');
  return addresses.filter((address) => isUsable(address) && (version === 0 || isIP(address) === version));
}

/** The addresses of a name: all, or only the first. A `family` of 0 means either. */
export async function lookUp(
  os: Process,
  hostname: string,
  { family, all }: { family: number; all: boolean },
  lookup?: LookupFunction,
): Promise<string[]> {
  if (lookup) {
    return new Promise((succeed, fail) => {
      lookup(hostname, { family, ...(all && { all }) }, (error, found) => {
        if (error) fail(error);
        else succeed(Array.isArray(found) ? found.map(({ address }) => address) : [found]);
      });
    });
  }
  const addresses = findHost(os, hostname, family);
  await EventLoop.of(os).nextTurn();
  if (addresses.length > 0) return all ? addresses : addresses.slice(0, 1);
  const fields = { errno: -3008, code: 'ENOTFOUND', syscall: 'getaddrinfo', hostname };
  throw Object.assign(new Error(`getaddrinfo ENOTFOUND ${hostname}`), fields);
}

/** The first address of a name, or the address that was given. */
export async function resolve(os: Process, hostname: string, family = 0, lookup?: LookupFunction): Promise<string> {
  return isIP(hostname) ? hostname : (await lookUp(os, hostname, { family, all: false }, lookup))[0];
}
