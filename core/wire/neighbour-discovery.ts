// Neighbour solicitations and advertisements (RFC 4861 sections 4.3 and 4.4).
import { isMulticast, readV6, writeAddress } from './address.js';
import { type MacAddress, readMac, writeMac } from './ethernet.js';
import { Icmpv6Type } from './icmp.js';

const FIXED_PART = 24;
const SOURCE_LINK_ADDRESS = 1;
const TARGET_LINK_ADDRESS = 2;
const SOLICITED = 0x40;
const OVERRIDE = 0x20;

export interface NeighbourMessage {
  readonly isSolicitation: boolean;
  /** Whether an advertisement answers a solicitation. */
  readonly solicited: boolean;
  readonly target: bigint;
  readonly mac: MacAddress | undefined;
}

/** RFC 4291 section 2.7.1. */
export function solicitedNodeGroup(address: bigint): bigint {
  return (0xff02n << 112n) | 0x1_ff00_0000n | (address & 0xffffffn);
}

export function parseNeighbourMessage(message: Uint8Array): NeighbourMessage | undefined {
  if (message.length < FIXED_PART || message.length % 8 !== 0 || message[1] !== 0) return undefined;
  const isSolicitation = message[0] === Icmpv6Type.NEIGHBOUR_SOLICITATION;
  const target = readV6(message, 8);
  let mac: MacAddress | undefined;
  for (let at = FIXED_PART; at < message.length; at += message[at + 1] * 8) {
    if (message[at + 1] === 0 || at + message[at + 1] * 8 > message.length) return undefined;
    if (message[at] === (isSolicitation ? SOURCE_LINK_ADDRESS : TARGET_LINK_ADDRESS)) mac = readMac(message, at + 2);
  }
  return isMulticast(target) ? undefined : { isSolicitation, solicited: (message[4] & SOLICITED) !== 0, target, mac };
}

export function encodeNeighbourMessage(fields: NeighbourMessage & { mac: MacAddress }): Uint8Array {
  const { isSolicitation, solicited, target, mac } = fields;
  const message = new Uint8Array(FIXED_PART + 8);
  message[0] = isSolicitation ? Icmpv6Type.NEIGHBOUR_SOLICITATION : Icmpv6Type.NEIGHBOUR_ADVERTISEMENT;
  if (!isSolicitation) message[4] = OVERRIDE | (solicited ? SOLICITED : 0);
  writeAddress(message, 8, target);
  message[FIXED_PART] = isSolicitation ? SOURCE_LINK_ADDRESS : TARGET_LINK_ADDRESS;
  message[FIXED_PART + 1] = 1;
  writeMac(message, FIXED_PART + 2, mac);
  return message;
}
