// IPv4 options (RFC 791 section 3.1).
import { concatBytes } from '../storage/bytes.js';
import { write32 } from './fields.js';

const END = 0;
const NO_OPERATION = 1;
const RECORD_ROUTE = 7;
const TIMESTAMP = 68;
const LOOSE_SOURCE_ROUTE = 131;
const STRICT_SOURCE_ROUTE = 137;
const COPIED_TO_FRAGMENTS = 0x80;
const MS_PER_DAY = 86_400_000;

export const LONGEST_OPTIONS = 40;
export const ROUTER_ALERT_V4 = Uint8Array.of(148, 4, 0, 0);

/** The options as views into `bytes`, without padding; undefined if they are malformed. */
export function splitOptions(bytes: Uint8Array): Uint8Array[] | undefined {
  const options: Uint8Array[] = [];
  for (let at = 0; at < bytes.length && bytes[at] !== END;) {
    if (bytes[at] === NO_OPERATION) {
      at++;
      continue;
    }
    const length = at + 1 < bytes.length ? bytes[at + 1] : 0;
    if (length < 2 || at + length > bytes.length) return undefined;
    const option = bytes.subarray(at, at + length);
    const firstSlot = option[0] === TIMESTAMP ? 5 : 4;
    if ((isRecording(option) || isSourceRoute(option)) && (length < firstSlot - 1 || option[2] < firstSlot)) {
      return undefined;
    }
    options.push(option);
    at += length;
  }
  return options;
}

export function joinOptions(options: readonly Uint8Array[]): Uint8Array {
  const length = options.reduce((sum, option) => sum + option.length, 0);
  return concatBytes([...options, new Uint8Array(-length & 3)]);
}

export function isSourceRoute(option: Uint8Array): boolean {
  return option[0] === LOOSE_SOURCE_ROUTE || option[0] === STRICT_SOURCE_ROUTE;
}

export function isRecording(option: Uint8Array): boolean {
  return option[0] === RECORD_ROUTE || option[0] === TIMESTAMP;
}

export function isCopiedToFragments(option: Uint8Array): boolean {
  return (option[0] & COPIED_TO_FRAGMENTS) !== 0;
}

/** Enters this hop in any record-route and timestamp options that have room for it. */
export function recordHop(options: Uint8Array, address: number, epochMs: number): void {
  const time = Math.floor(epochMs) % MS_PER_DAY;
  for (const option of splitOptions(options)?.filter(isRecording) ?? []) {
    const style = option[3] & 0xf;
    const words = option[0] === RECORD_ROUTE ? [address] : style === 0 ? [time] : style === 1 ? [address, time] : [];
    if (option[2] - 1 + 4 * words.length <= option.length) {
      for (const word of words) {
        write32(option, option[2] - 1, word);
        option[2] += 4;
      }
    } else if (option[0] === TIMESTAMP && option[3] < 0xf0) {
      option[3] += 0x10;
    }
  }
}
