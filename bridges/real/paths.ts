// A scenario's paths never reach the machine's files. Like a virtual host, a real one has a flat table of names:
// an empty directory, where a path is one file name of the same length.

/** A slash and a dot, and the control characters that stand for them. */
const SWAPS = new Map([
  [0x2f, 0x1c],
  [0x2e, 0x1d],
  [0x1c, 0x2f],
  [0x1d, 0x2e],
]);
const [SLASH, DOT] = [0x2f, 0x2e];

/** Turns a path into its file name, in place. */
export function flatten(path: Uint8Array): void {
  path.forEach((byte, at) => (path[at] = byte === SLASH || byte === DOT ? (SWAPS.get(byte) as number) : byte));
}

/** Turns a file name back into its path, in place. */
export function unflatten(name: Uint8Array): void {
  name.forEach((byte, at) => (name[at] = SWAPS.get(byte) ?? byte));
}
