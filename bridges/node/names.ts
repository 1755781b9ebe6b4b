// Name look-ups. They know `localhost` and the names of the network's hosts, and never ask a real resolver.
import dns, { type LookupAddress } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import type { Process } from '../../core/network/process.js';
import { familyName } from './addresses.js';
import { uvErrno } from './errors.js';
import { EventLoop } from './event-loop.js';

const nodeLookup = dns.lookup;

type Done = (error: Error | null, address?: string | LookupAddress[], family?: number) => void;

/** @param version 0 for either */
export function addressesOf(os: Process, hostname: string, version: number): string[] {
  const name = hostname.toLowerCase().replace(/\.$/, '');
  // RFC 6761 section 6.3.
  const isLocal = name === 'localhost' || name.endsWith('.localhost');
  const host = os.host.network.hosts.find((each) => each.name.toLowerCase() === name);
  const addresses = isLocal ? ['127.0.0.1', '::1'] : (host?.addresses ?? []);
  const isUsable = (address: string): boolean =>
    familyName(isIP(address)) in os.constants && !address.startsWith('fe80:');
  return addresses.filter((address) => isUsable(address) && (version === 0 || isIP(address) === version));
}

export function nameOf(os: Process, address: string): string | undefined {
  if (address === '127.0.0.1' || address === '::1') return 'localhost';
  return os.host.network.hosts.find(({ addresses }) => addresses.includes(address))?.name;
}

export function notFound(syscall: string, hostname: string): Error {
  const errno = syscall.endsWith('info') ? uvErrno('EAI_NONAME') : undefined;
  return Object.assign(new Error(`${syscall} ENOTFOUND ${hostname}`), { errno, code: 'ENOTFOUND', syscall, hostname });
}

/** As `dns.lookup`. */
export function lookupOn(os: Process): LookupFunction {
  return function lookup(hostname: unknown, ...rest: unknown[]): unknown {
    // Node's own asks nobody about these, and knows how to refuse bad arguments.
    if (typeof hostname !== 'string' || !hostname || isIP(hostname))
      return Reflect.apply(nodeLookup, dns, [hostname, ...rest]);
    const done = (typeof rest[0] === 'function' ? rest[0] : rest[1]) as Done;
    const given = done === rest[0] ? undefined : rest[0];
    Reflect.apply(nodeLookup, dns, ['127.0.0.1', given, typeof done === 'function' ? () => undefined : done]);
    const options = (typeof given === 'number' ? { family: given } : (given ?? {})) as dns.LookupOptions;
    const order = options.order ?? (options.verbatim === false ? 'ipv4first' : dns.getDefaultResultOrder());
    const rank = ({ family }: LookupAddress): number => ({ ipv4first: family, ipv6first: -family, verbatim: 0 })[order];
    const found = addressesOf(os, hostname, Number(String(options.family ?? 0).replace('IPv', '')))
      .map((address) => ({ address, family: isIP(address) }))
      .sort((a, b) => rank(a) - rank(b));
    EventLoop.of(os).later(() => {
      if (found.length === 0) done(notFound('getaddrinfo', hostname));
      else if (options.all) done(null, found);
      else done(null, found[0].address, found[0].family);
    });
    return {};
  };
}
