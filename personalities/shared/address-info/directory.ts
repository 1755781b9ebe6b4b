// Where names are looked up: a host's tables and name server, or for a real program, the machine's resolver.
import { fail, Failure, type Outcome, type Step } from '../../../core/base/step.js';
import type { Task } from '../../../core/kernel/task.js';
import { addressBytes, type IpAddress, isV4, parseAddress } from '../../../core/wire/address.js';
import { andThen } from '../common/and-then.js';
import { hostsTableOf, search } from '../library/netdb.js';
import { hostLookupOrder } from '../library/netdb.quirks.js';
import { askNameServer, type NoRecords, type Records } from '../library/resolver.js';
import { Site } from '../library/site.js';
import type { Entry } from '../library/tables.js';

export interface HostRecord {
  readonly name: string;
  readonly addresses: readonly IpAddress[];
}

/** Its failures are such as EAI_NONAME. */
export interface Directory {
  /** With the addresses of both families, unless `wanted` rules one out. */
  host(name: string, wanted: (address: IpAddress) => boolean): Step<HostRecord>;
  nameOf(address: IpAddress): Step<string>;
  /** @param key a name or a port */
  service(key: string | number, protocol?: string): Entry | undefined;
}

export const NO_NAME = fail('EAI_NONAME');

function failureFor(reply: NoRecords): Failure {
  return reply === 'TRY_AGAIN' || reply === 'silent'
    ? fail('EAI_AGAIN')
    : reply === 'NO_RECOVERY'
      ? fail('EAI_FAIL')
      : NO_NAME;
}

/** RFC 1035 section 3.5 and RFC 3596 section 2.5. */
function reverseName(address: IpAddress): string {
  if (isV4(address)) return `${[...addressBytes(address)].reverse().join('.')}.in-addr.arpa`;
  return `${[...address.toString(16).padStart(32, '0')].reverse().join('.')}.ip6.arpa`;
}

export class SiteDirectory implements Directory {
  constructor(private readonly task: Task) {}

  host(name: string, wanted: (address: IpAddress) => boolean): Step<HostRecord> {
    const entries = hostsTableOf(this.task, name).filter(({ address }) => wanted(address));
    const listed = entries[0] && { name: entries[0].name, addresses: entries.map(({ address }) => address) };
    const types = [...(wanted(1) ? ['A' as const] : []), ...(wanted(1n) ? ['AAAA' as const] : [])];
    return this.consult(listed, types, name, (records) => ({
      name: records[0].name,
      addresses: records.flatMap(({ data }) => data.map((text) => parseAddress(text))),
    }));
  }

  nameOf(address: IpAddress): Step<string> {
    const [listed] = hostsTableOf(this.task, address);
    return this.consult(listed?.name, ['PTR'], reverseName(address), ([{ data }]) => data[0]);
  }

  service(key: string | number, protocol?: string): Entry | undefined {
    return search(this.task, 'services', key, protocol);
  }

  /** Puts one question after another, unless the table decides. */
  private consult<T>(
    listed: T | undefined,
    types: readonly ('A' | 'AAAA' | 'PTR')[],
    name: string,
    read: (records: Records[]) => T,
  ): Step<T> {
    const { task } = this;
    const { nameServer } = task.kernel.state(Site);
    if (!nameServer || (listed && task.kernel.ask(hostLookupOrder) === 'table-first')) return listed ?? NO_NAME;
    const found: Records[] = [];
    const conclude = (reply: Outcome<Records | NoRecords>): Outcome<T> => {
      if (found.length > 0) return read(found);
      if (typeof reply !== 'string') return fail('EAI_AGAIN');
      return reply === 'not-running' || reply === 'silent' ? (listed ?? failureFor(reply)) : failureFor(reply);
    };
    const ask = (index: number): Step<T> => {
      const next = (reply: Outcome<Records | NoRecords>): Step<T> => {
        const hasRecords = typeof reply !== 'string' && !(reply instanceof Failure);
        if (hasRecords) found.push(reply);
        return index + 1 < types.length && (hasRecords || reply === 'NO_DATA') ? ask(index + 1) : conclude(reply);
      };
      return andThen(askNameServer(task, nameServer, types[index], name), next, conclude);
    };
    return ask(0);
  }
}
