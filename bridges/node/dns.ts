// Makes `node:dns` answer from the hosts of a network. It has no name server, so no other record exists.
import dns, { type LookupAddress, type LookupOptions } from 'node:dns';
import { isIP } from 'node:net';
import { promisify } from 'node:util';
import type { Process } from '../../core/network/process.js';
import { EventLoop } from './event-loop.js';
import type { Method } from './internals.js';
import { addressesOf, lookupOn, nameOf, notFound } from './names.js';

type Done = (error: Error | null, ...results: unknown[]) => void;

const QUERY = /^(resolve|reverse)/;

export function installResolver(os: Process): void {
  const lookup = lookupOn(os);
  const later = (done: Done, error: Error | null, ...results: unknown[]): void =>
    EventLoop.of(os).later(() => done(error, ...results));
  function lookupService(address: string, port: number, done: Done): void {
    if (!isIP(address) || typeof done !== 'function') throw badArguments('lookupService');
    const name = nameOf(os, address);
    later(done, name ? null : notFound('getnameinfo', address), name, name && String(port));
  }
  // `util.promisify` finds the names of their results under a symbol.
  const own = {
    lookup: withSymbolsOf(dns.lookup, lookup),
    lookupService: withSymbolsOf(dns.lookupService, lookupService),
  };
  Object.assign(dns, own);
  Object.assign(dns.promises, {
    lookup: (hostname: string, options?: LookupOptions): Promise<LookupAddress> =>
      Reflect.apply(promisify(own.lookup), dns, [hostname, options]),
    lookupService: promisify(own.lookupService),
  });

  for (const name of Object.keys(dns.Resolver.prototype).filter((each) => QUERY.test(each))) {
    function query(subject: string, ...rest: unknown[]): void {
      const done = rest.at(-1) as Done;
      if (typeof subject !== 'string' || typeof done !== 'function') throw badArguments(name);
      const type = name !== 'resolve' ? name.replace(/^resolve/, '') : typeof rest[0] === 'string' ? rest[0] : 'A';
      const answer = answerTo(os, type, subject, (rest[0] as { ttl?: boolean })?.ttl);
      if (answer instanceof Error) later(done, answer);
      else later(done, null, answer);
    }
    for (const holder of [dns, dns.Resolver.prototype]) Object.assign(holder, { [name]: query });
    for (const holder of [dns.promises, dns.promises.Resolver.prototype])
      Object.assign(holder, { [name]: promisify(query) });
  }
}

/** @param type as in `resolve('A')`, or the end of a method's name, as in `resolve4` */
function answerTo(os: Process, type: string, subject: string, hasTtl = false): unknown[] | Error {
  if (type === 'reverse') {
    const name = nameOf(os, subject);
    return name ? [name] : notFound('getHostByAddr', subject);
  }
  const record = { 4: 'A', 6: 'Aaaa' }[type] ?? type[0] + type.slice(1).toLowerCase();
  const version = { A: 4, Aaaa: 6 }[record];
  const found = version ? addressesOf(os, subject, version) : [];
  if (found.length === 0) return notFound(`query${record}`, subject);
  return hasTtl ? found.map((address) => ({ address, ttl: 0 })) : found;
}

function withSymbolsOf<F extends Method>(model: object, replacement: F): F {
  const symbols = Object.getOwnPropertySymbols(model);
  for (const symbol of symbols) Object.defineProperty(replacement, symbol, { value: Reflect.get(model, symbol) });
  return replacement;
}

function badArguments(name: string): Error {
  return Object.assign(new TypeError(`The arguments of dns.${name} are not valid.`), { code: 'ERR_INVALID_ARG_TYPE' });
}
