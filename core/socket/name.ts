import type { IpAddress } from '../wire/address.js';

/** A socket address as the caller gave it, not yet checked. */
export interface SocketName {
  /** The constant's name, such as `'AF_INET'`; empty if the number means nothing. */
  readonly family: string;
  /** Its size in the platform's layout. */
  readonly length: number;
  readonly address: IpAddress;
  readonly port: number;
  readonly scopeId: number;
  readonly path: string;
}

export const SOCKADDR_IN_SIZE = 16;
/** Both layouts of `sockaddr` spend two bytes before the address proper. */
export const FAMILY_SIZE = 2;

export function inetName(address: IpAddress, port: number, length = SOCKADDR_IN_SIZE, scopeId = 0): SocketName {
  return { family: typeof address === 'number' ? 'AF_INET' : 'AF_INET6', length, address, port, scopeId, path: '' };
}

export function unixName(path: string, length: number): SocketName {
  return { family: 'AF_UNIX', length, address: 0, port: 0, scopeId: 0, path };
}
