// `struct sockaddr_ns`, as in netns/ns.h of 4.3BSD.
import type { Abi } from '../../core/abi/abi.js';
import { UsageError } from '../../core/base/errors.js';
import { fail, INVALID, type Outcome } from '../../core/base/step.js';
import type { AddressFamily } from '../../core/kernel/parts.js';
import { type ForeignName, foreignName } from '../../core/process/marshal/address.js';
import { FAMILY_SIZE, type SocketName } from '../../core/socket/name.js';
import { viewOf } from '../../core/wire/fields.js';
import { formatMac, MAC_TEXT, parseMac } from '../shared/common/mac-text.js';
import { type NsEndpoint, readEndpoint, writeEndpoint } from './packet.js';

/** An AF_NS socket address. */
export interface NsAddress {
  /** The network number. 0 stands for the host's own. */
  net: number;
  /** The node, such as `'02:00:00:00:00:01'`. All zeros is the wildcard, and all ones the broadcast address. */
  host: string;
  /** The socket number, from 0 to 65535. */
  port: number;
}

const SOCKADDR_NS_SIZE = 16;
const ANY_HOST = formatMac(0);

function encode(endpoint: NsEndpoint, abi: Abi): Uint8Array {
  const bytes = new Uint8Array(SOCKADDR_NS_SIZE);
  viewOf(bytes).setUint16(0, abi.numbers.AF_NS, abi.littleEndian);
  writeEndpoint(bytes, FAMILY_SIZE, endpoint);
  return bytes;
}

export function nsName(endpoint: NsEndpoint, abi: Abi): SocketName {
  return foreignName('AF_NS', encode(endpoint, abi));
}

export function endpointOf(name: SocketName): Outcome<NsEndpoint> {
  if (name.family !== 'AF_NS') return fail('EAFNOSUPPORT');
  return name.length === SOCKADDR_NS_SIZE ? readEndpoint((name as ForeignName).bytes, FAMILY_SIZE) : INVALID;
}

function fieldOf(name: string, value: unknown, largest: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= largest) return value;
  throw new UsageError(`Malformed AF_NS address. Its ${name} is a whole number from 0 to ${largest}.`);
}

export const nsFamily: AddressFamily = {
  family: 'AF_NS',

  /** Fields that are left out are zero, as after `memset`. */
  encode(given, abi) {
    if (!('net' in given || 'host' in given || 'port' in given)) return undefined;
    const { net = 0, host = ANY_HOST, port = 0 } = given as Record<string, unknown>;
    if (typeof host !== 'string' || !MAC_TEXT.test(host)) {
      throw new UsageError('Malformed AF_NS address. Write its host like "02:00:00:00:00:01".');
    }
    return encode(
      { net: fieldOf('net', net, 0xffffffff), host: parseMac(host), port: fieldOf('port', port, 0xffff) },
      abi,
    );
  },

  decode(bytes): NsAddress {
    const { net, host, port } = readEndpoint(bytes, FAMILY_SIZE);
    return { net, host: formatMac(host), port };
  },
};
