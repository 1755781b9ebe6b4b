// Big-endian fields. A few are cheapest byte by byte, and a whole header through a DataView that exists already.
import { NO_BYTES } from '../storage/bytes.js';

export function read16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

export function read32(bytes: Uint8Array, at: number): number {
  return ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;
}

export function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function write32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Bytes, and a view of just those. */
export class Fields {
  constructor(
    readonly bytes: Uint8Array,
    readonly view: DataView,
  ) {}
}

const current = { fields: new Fields(NO_BYTES, viewOf(NO_BYTES)) };

/** Tells which packet the layers will work on next, to save them making a view of it. */
export function useFields(fields: Fields): void {
  current.fields = fields;
}

export function fieldsOf(bytes: Uint8Array): Fields {
  if (current.fields.bytes !== bytes) current.fields = new Fields(bytes, viewOf(bytes));
  return current.fields;
}

/** The same as `viewOf`, but the layers that handle a packet in turn share one view. */
export function sharedViewOf(bytes: Uint8Array): DataView {
  return fieldsOf(bytes).view;
}
