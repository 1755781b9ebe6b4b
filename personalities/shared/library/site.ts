// What the administrator of a host has set up for the library.
import { z } from 'zod';
import type { Setting } from '../../../core/kernel/parts.js';
import { inetName, type SocketName } from '../../../core/socket/name.js';
import { parseAddress } from '../../../core/wire/address.js';
import type { TableSource } from './table-text.js';
import { type HostsTable, type NameTable, readHosts, readNetworks, readProtocols, readServices } from './tables.js';

export const LONGEST_HOST_NAME = 64;
const DNS_PORT = 53;
const SYSLOG_PORT = 514;

/** Whatever is left undefined has its built-in value. */
export class Site {
  hostname: string | undefined = undefined;
  hosts: HostsTable | undefined = undefined;
  networks: NameTable | undefined = undefined;
  protocols: NameTable | undefined = undefined;
  services: NameTable | undefined = undefined;
  nameServer: SocketName | undefined = undefined;
  logHost: SocketName | undefined = undefined;
}

function setting<Key extends keyof Site, Given>(
  key: Key,
  schema: z.ZodType<Given>,
  read: (given: Given) => Site[Key],
): Setting {
  return schema.transform((given) => ({ apply: (kernel) => void (kernel.state(Site)[key] = read(given)) }));
}

const file = z.custom<TableSource>(
  (value) => typeof value === 'string' || value instanceof Uint8Array,
  "expected the file's bytes or its text",
);

const server = z.union(
  [z.ipv4(), z.strictObject({ address: z.ipv4(), port: z.int().min(1).max(0xffff) })],
  'expected an IPv4 address, or { address, port }',
);

function serverAt(usualPort: number): (given: z.output<typeof server>) => SocketName {
  return (given) =>
    typeof given === 'string'
      ? inetName(parseAddress(given), usualPort)
      : inetName(parseAddress(given.address), given.port);
}

/** The host settings of the library. */
export const librarySettings: Readonly<Record<keyof Site, Setting>> = {
  hostname: setting('hostname', z.string().min(1).max(LONGEST_HOST_NAME), (name) => name),
  hosts: setting('hosts', file, readHosts),
  networks: setting('networks', file, readNetworks),
  protocols: setting('protocols', file, readProtocols),
  services: setting('services', file, readServices),
  nameServer: setting('nameServer', server, serverAt(DNS_PORT)),
  logHost: setting('logHost', server, serverAt(SYSLOG_PORT)),
};
