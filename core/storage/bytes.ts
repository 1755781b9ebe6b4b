export const NO_BYTES = new Uint8Array(0);

/** Below this, making a view for `set` costs more than moving the bytes one by one. */
const SHORT_COPY = 24;

const { set } = Uint8Array.prototype;

/** `target.set(source, to)`. V8's optimiser leaves a typed array's methods to be looked up at every call. */
export function putBytes(target: Uint8Array, source: Uint8Array, to: number): void {
  set.call(target, source, to);
}

export function copyBytes(source: Uint8Array, from: number, target: Uint8Array, to: number, count: number): void {
  if (count === source.length) putBytes(target, source, to);
  else copyPart(source, from, target, to, count);
}

function copyPart(source: Uint8Array, from: number, target: Uint8Array, to: number, count: number): void {
  if (count > SHORT_COPY) putBytes(target, new Uint8Array(source.buffer, source.byteOffset + from, count), to);
  else for (let index = 0; index < count; index++) target[to + index] = source[from + index];
}

/** A copy that shares no memory with `bytes`, even if that is a Node Buffer, whose `slice` is only a view. */
export function cloneBytes(bytes: Uint8Array, start = 0, end = bytes.length): Uint8Array {
  if (bytes.constructor === Uint8Array) return bytes.slice(start, end);
  const copy = new Uint8Array(end - start);
  copyBytes(bytes, start, copy, 0, copy.length);
  return copy;
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}
