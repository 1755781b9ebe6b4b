import type { Linger, Timeval } from '../abi/values.js';
import type { Outcome } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import type { IpAddress } from '../wire/address.js';
import type { Socket } from './socket.js';

/** A multicast group, and the interface for it: by one of its addresses, by its index, or 0 for the default. */
export interface Membership {
  readonly group: IpAddress;
  readonly via: IpAddress;
  readonly index: number;
}

/** The same with a source, for the options that take one. */
export interface SourceMembership extends Membership {
  readonly source: IpAddress;
  /** That of both addresses; undefined if they are malformed or differ in it. */
  readonly family: string | undefined;
}

/** The forms that an option's value takes inside the core. */
export interface OptionValues {
  int: number;
  flag: boolean;
  linger: Linger;
  timeval: Timeval;
  bytes: Uint8Array;
  /** `struct in_addr`. */
  address: number;
  /** `struct ip_mreq`. */
  membership: Membership;
  /** `struct ipv6_mreq`. */
  membership6: Membership;
  /** `struct ip_mreq_source`. */
  sourceMembership: SourceMembership;
  /** `struct group_req`. */
  group: SourceMembership;
  /** `struct group_source_req`. */
  groupSource: SourceMembership;
}

export type OptionFormat = keyof OptionValues;

/** What an option does, whatever a platform calls it. */
export interface Mechanism<F extends OptionFormat = OptionFormat, S extends Socket = Socket> {
  readonly format: F;
  /** The sockets that have it. Left out, all do. */
  readonly on?: abstract new (...parameters: never[]) => S;
  /** @param given the program's buffer, for an option that reads from it what is wanted */
  get?(socket: S, given?: Uint8Array): Outcome<OptionValues[F]>;
  /** @param given the program's bytes, for an option whose meaning depends on their number */
  set?(socket: S, value: OptionValues[F], task: Caller, given?: Uint8Array): Outcome<void>;
}

export function mechanism<F extends OptionFormat, S extends Socket = Socket>(definition: Mechanism<F, S>): Mechanism {
  return definition as unknown as Mechanism;
}

type KeysOf<T, V> = { [K in keyof T]: T[K] extends V ? K : never }[keyof T];

/** Makes mechanisms that only store their value, in the object of settings that the protocol reads. */
export function storedIn<S extends Socket, T>(
  on: Mechanism<OptionFormat, S>['on'],
  settings: (socket: S) => T,
): { flag(key: KeysOf<T, boolean>): Mechanism; int(key: KeysOf<T, number>, scale?: number): Mechanism } {
  const fields = (socket: S): Record<keyof T, unknown> => settings(socket);
  return {
    flag: (key) =>
      mechanism({
        format: 'flag',
        on,
        get: (socket) => fields(socket)[key] as boolean,
        set: (socket, value) => void (fields(socket)[key] = value),
      }),
    int: (key, scale = 1) =>
      mechanism({
        format: 'int',
        on,
        get: (socket) => Math.floor((fields(socket)[key] as number) / scale),
        set: (socket, value) => void (fields(socket)[key] = value * scale),
      }),
  };
}
