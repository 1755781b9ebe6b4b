// The four tables of 4.3BSD: hosts(5), networks(5), protocols(5) and services(5).
import ipaddr from 'ipaddr.js';
import { type IpAddress, isV4, parseAddress } from '../../../core/wire/address.js';
import { parseNetworkNumber } from './dot-notation.js';
import { readTable, type TableSource } from './table-text.js';

/** One line of a table: a number and its names. */
export interface Entry {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly number: number;
  /** For a service, its protocol. */
  readonly protocol?: string;
}

/** Finds what a search from the top of the file would find. */
export class NameTable {
  private readonly entries = new Map<string | number, Entry[]>();

  constructor(
    entries: readonly Entry[],
    private readonly fold = (name: string): string => name,
  ) {
    for (const entry of entries) {
      for (const key of [entry.number, fold(entry.name), ...entry.aliases.map(fold)]) {
        const sharing = this.entries.get(key);
        if (sharing) sharing.push(entry);
        else this.entries.set(key, [entry]);
      }
    }
  }

  /** @param key a name, an alias or a number */
  find(key: string | number, protocol?: string | null): Entry | undefined {
    const sharing = this.entries.get(typeof key === 'string' ? this.fold(key) : key);
    return sharing?.find((entry) => (protocol ?? entry.protocol) === entry.protocol);
  }
}

/** Host names compare without regard to case (RFC 1035 section 2.3.3), or to the dot that stands for the root. */
export function foldHostName(name: string): string {
  return name.toLowerCase().replace(/\.$/, '');
}

/** A line of the hosts table, of either family. */
export interface HostLine extends Omit<Entry, 'number'> {
  readonly address: IpAddress;
}

/** `find` knows only IPv4, as `gethostbyname` does. */
export class HostsTable extends NameTable {
  private readonly lines = new Map<string | IpAddress, HostLine[]>();

  constructor(lines: readonly HostLine[]) {
    super(
      lines.flatMap(({ address, ...names }) => (isV4(address) ? [{ ...names, number: address }] : [])),
      foldHostName,
    );
    for (const line of lines) {
      for (const key of new Set([line.address, ...[line.name, ...line.aliases].map(foldHostName)])) {
        const sharing = this.lines.get(key);
        if (sharing) sharing.push(line);
        else this.lines.set(key, [line]);
      }
    }
  }

  /** Every line with that name or address. */
  findAll(key: string | IpAddress): readonly HostLine[] {
    return this.lines.get(typeof key === 'string' ? foldHostName(key) : key) ?? [];
  }
}

export function readHosts(source: TableSource): HostsTable {
  const lines = readTable<HostLine>('hosts', source, ([address, name, ...aliases]) => {
    const isV6 = ipaddr.IPv6.isValid(address);
    // A leading zero means octal to some platforms and is refused by others.
    if (!isV6 && !ipaddr.IPv4.isValidFourPartDecimal(address)) {
      return 'start with an address such as 10.0.0.1, without leading zeros';
    }
    if (name === undefined) return 'the address needs a name after it';
    return { name, aliases, address: parseAddress(address.replace(/%.*/, '')) };
  });
  return new HostsTable(lines);
}

export function readNetworks(source: TableSource): NameTable {
  const entries = readTable<Entry>('networks', source, ([name, text = '', ...aliases]) => {
    const number = parseNetworkNumber(text);
    return number === undefined
      ? 'the name needs a network number after it, such as 172.16'
      : { name, aliases, number };
  });
  return new NameTable(entries, foldHostName);
}

export function readProtocols(source: TableSource): NameTable {
  return new NameTable(
    readTable<Entry>('protocols', source, ([name, text = '', ...aliases]) =>
      /^\d{1,5}$/.test(text) ? { name, aliases, number: Number(text) } : 'the name needs a protocol number after it',
    ),
  );
}

const PORT_AND_PROTOCOL = /^(\d{1,5})[/,]([\w-]+)$/;

export function readServices(source: TableSource): NameTable {
  return new NameTable(
    readTable<Entry>('services', source, ([name, text, ...aliases]) => {
      // Files made from IANA's list keep the ports that are reserved but have no name.
      if (text === undefined && PORT_AND_PROTOCOL.test(name)) return undefined;
      const [, port, protocol] = PORT_AND_PROTOCOL.exec(text ?? '') ?? [];
      if (!protocol) return 'the name needs a port and a protocol after it, such as 21/tcp';
      return Number(port) > 0xffff ? 'a port runs up to 65535' : { name, aliases, number: Number(port), protocol };
    }),
  );
}
