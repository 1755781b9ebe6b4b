// The functions of <netdb.h>.
import { encodeInts } from '../../../core/abi/numbers.js';
import { UsageError } from '../../../core/base/errors.js';
import { lazily } from '../../../core/base/lazily.js';
import { fail, mapStep, type Outcome, type Step } from '../../../core/base/step.js';
import type { Call } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { asCalls } from '../../../core/process/calls/table.js';
import { formatAddress, type IpAddress, isV4, parseAddress } from '../../../core/wire/address.js';
import { read32 } from '../../../core/wire/fields.js';
import type { HostEntry, NetworkEntry, ProtocolEntry, ServiceEntry } from './api.js';
import { integerArgument, textArgument } from './arguments.js';
import { BUILT_IN_HOSTS, BUILT_IN_NETWORKS, BUILT_IN_PROTOCOLS, BUILT_IN_SERVICES } from './built-in-tables.js';
import { LIBRARY_CONSTANTS } from './constants.js';
import { parseDotted } from './dot-notation.js';
import { hostLookupOrder, netdbSetsHErrno } from './netdb.quirks.js';
import { askNameServer, type NoRecords, type Records } from './resolver.js';
import { LONGEST_HOST_NAME, Site } from './site.js';
import {
  type Entry,
  foldHostName,
  type HostLine,
  readHosts,
  readNetworks,
  readProtocols,
  readServices,
} from './tables.js';

const builtIn = lazily(() => ({
  hosts: readHosts(BUILT_IN_HOSTS),
  networks: readNetworks(BUILT_IN_NETWORKS),
  protocols: readProtocols(BUILT_IN_PROTOCOLS),
  services: readServices(BUILT_IN_SERVICES),
}));

const IN_ADDR_SIZE = 4;
const lastErrors = new WeakMap<Task, number>();

export function hErrnoOf(task: Task): number {
  return lastErrors.get(task) ?? 0;
}

function failLookup(task: Task, error: string): null {
  const numbers: Readonly<Record<string, number>> = { ...LIBRARY_CONSTANTS, ...task.kernel.abi.numbers };
  lastErrors.set(task, numbers[error] ?? numbers.HOST_NOT_FOUND);
  return null;
}

function hostnameOf({ kernel }: Task): string {
  return kernel.state(Site).hostname ?? kernel.hostName.slice(0, LONGEST_HOST_NAME);
}

function gethostname(task: Task, room: unknown = LONGEST_HOST_NAME + 1): Outcome<string | null> {
  const length = integerArgument('gethostname', room);
  if (length > 0) return hostnameOf(task).slice(0, length);
  return task.kernel.ask(netdbSetsHErrno) ? failLookup(task, 'HOST_NOT_FOUND') : fail('EINVAL', netdbSetsHErrno);
}

function hostEntry({ kernel }: Task, name: string, aliases: readonly string[], addresses: string[]): HostEntry {
  return { name, aliases: [...aliases], addrtype: kernel.abi.numbers.AF_INET, length: IN_ADDR_SIZE, addresses };
}

function searchHosts(task: Task, key: string | number): HostEntry | undefined {
  const { hosts } = task.kernel.state(Site);
  const entry = hosts ? hosts.find(key) : (builtIn().hosts.find(key) ?? ownEntry(task, key));
  return entry && hostEntry(task, entry.name, entry.aliases, [formatAddress(entry.number)]);
}

/** The lines of the hosts table that have a name or an address. */
export function hostsTableOf(task: Task, key: string | IpAddress): readonly HostLine[] {
  const { hosts } = task.kernel.state(Site);
  const lines = (hosts ?? builtIn().hosts).findAll(key);
  const own = hosts || lines.length > 0 || typeof key === 'bigint' ? undefined : ownEntry(task, key);
  return own ? [{ ...own, address: own.number }] : lines;
}

/** The line that an installation would have added to the built-in table. */
function ownEntry(task: Task, key: string | number): Entry | undefined {
  const name = hostnameOf(task);
  const number = Number(task.kernel.routes.primaryAddress(true) ?? parseAddress('127.0.0.1'));
  const matches = typeof key === 'string' ? foldHostName(key) === foldHostName(name) : key === number;
  return matches ? { name, aliases: [], number } : undefined;
}

/** @param key a name, or an address */
function lookUpHost(task: Task, key: string | number): Step<HostEntry | null> {
  const { nameServer } = task.kernel.state(Site);
  const listed = searchHosts(task, key);
  if (listed && (!nameServer || task.kernel.ask(hostLookupOrder) === 'table-first')) return listed;
  if (!nameServer) return failLookup(task, 'HOST_NOT_FOUND');

  const isName = typeof key === 'string';
  const name = isName ? key : `${formatAddress(key).split('.').reverse().join('.')}.in-addr.arpa`;
  return mapStep<Records | NoRecords, HostEntry | null>(
    askNameServer(task, nameServer, isName ? 'A' : 'PTR', name),
    (reply) => {
      if (reply === 'not-running') return listed ?? failLookup(task, 'HOST_NOT_FOUND');
      if (reply === 'silent') return listed ?? failLookup(task, 'TRY_AGAIN');
      if (typeof reply === 'string') return failLookup(task, reply);
      if (isName) return hostEntry(task, reply.name, reply.aliases, reply.data);
      return hostEntry(task, reply.data[0], reply.data.slice(1), [formatAddress(key)]);
    },
  );
}

function gethostbyname(task: Task, given: unknown): Step<HostEntry | null> {
  const name = textArgument('gethostbyname', given);
  const address = /^[\d.]+$/.test(name) ? parseDotted(name) : undefined;
  return address === undefined ? lookUpHost(task, name) : hostEntry(task, name, [], [formatAddress(address)]);
}

function gethostbyaddr(task: Task, given: unknown, type: unknown, extra?: unknown): Step<HostEntry | null> {
  if (extra !== undefined) throw new UsageError('gethostbyaddr takes an address and a family, and no length.');
  if (Number.isInteger(given)) return gethostbyaddr(task, encodeInts(task.kernel.abi, [given as number]), type);
  if (typeof given !== 'string' && !(given instanceof Uint8Array)) {
    throw new UsageError('gethostbyaddr takes an address as text, as bytes, or as inet_addr gives it.');
  }
  const address = typeof given === 'string' ? parseAddress(given) : read32(given, 0);
  const isInet = isV4(address) && (typeof given === 'string' || given.length === IN_ADDR_SIZE);
  return isInet && meansInet(task, type) ? lookUpHost(task, address) : failLookup(task, 'NO_RECOVERY');
}

function meansInet({ kernel }: Task, type: unknown): boolean {
  return type === undefined || kernel.personality.index.families.get(type as number) === 'AF_INET';
}

function notFound(task: Task, error: string): null {
  return task.kernel.ask(netdbSetsHErrno) ? failLookup(task, error) : null;
}

export function search(
  task: Task,
  table: keyof ReturnType<typeof builtIn>,
  key: string | number,
  protocol?: string,
): Entry | undefined {
  return (task.kernel.state(Site)[table] ?? builtIn()[table]).find(key, protocol);
}

function lookUpNetwork(task: Task, key: string | number, type?: unknown): NetworkEntry | null {
  const entry = meansInet(task, type) ? search(task, 'networks', key) : undefined;
  if (!entry) return notFound(task, 'NET_NOT_FOUND');
  const addrtype = task.kernel.abi.numbers.AF_INET;
  return { name: entry.name, aliases: [...entry.aliases], addrtype, net: entry.number };
}

function lookUpProtocol(task: Task, key: string | number): ProtocolEntry | null {
  const entry = search(task, 'protocols', key);
  if (!entry) return notFound(task, 'PROTO_NOT_FOUND');
  return { name: entry.name, aliases: [...entry.aliases], proto: entry.number };
}

function lookUpService(task: Task, key: string | number, protocol: string | undefined): ServiceEntry | null {
  const entry = search(task, 'services', key, protocol);
  if (!entry) return notFound(task, 'SERV_NOT_FOUND');
  return { name: entry.name, aliases: [...entry.aliases], port: entry.number, proto: entry.protocol as string };
}

/** A look-up in a table, whose first argument is a name or a number. */
function tableCall(
  name: string,
  readKey: (call: string, value: unknown) => string | number,
  lookUp: (task: Task, key: string | number, qualifier: never) => unknown,
): Record<string, Call> {
  return { [name]: { blocks: false, step: (task, key, qualifier) => lookUp(task, readKey(name, key), qualifier) } };
}

export const netdbCalls: Readonly<Record<string, Call>> = {
  ...asCalls(false, { gethostname }),
  ...asCalls(true, { gethostbyname, gethostbyaddr }),
  ...tableCall('getnetbyname', textArgument, lookUpNetwork),
  ...tableCall('getnetbyaddr', integerArgument, lookUpNetwork),
  ...tableCall('getprotobyname', textArgument, lookUpProtocol),
  ...tableCall('getprotobynumber', integerArgument, lookUpProtocol),
  ...tableCall('getservbyname', textArgument, lookUpService),
  ...tableCall('getservbyport', integerArgument, lookUpService),
};
