// Paths are bytes to a kernel and text to a program. A byte that is not part of valid UTF-8 becomes a lone surrogate
// from U+DC80 up, as in PEP 383, so that no two names ever become one.

const ESCAPE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
/** The well-formed sequences of RFC 3629 section 4, or else one byte, in a string that has a character for each byte. */
const SEQUENCE =
  /([\xc2-\xdf]|\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|(?:[\xe1-\xec\xee\xef]|\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf]|[\x80-\xff]/g;

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export function encodePath(path: string): Uint8Array {
  if (!ESCAPED_BYTE.test(path)) return encoder.encode(path);
  const parts = path.split(ESCAPED_BYTE);
  return Uint8Array.from(
    parts.flatMap((part, index) => (index % 2 === 1 ? part.charCodeAt(0) - ESCAPE : [...encoder.encode(part)])),
  );
}

export function decodePath(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte))
    .join('')
    .replace(SEQUENCE, (sequence) =>
      sequence.length === 1
        ? String.fromCharCode(ESCAPE + sequence.charCodeAt(0))
        : decoder.decode(Uint8Array.from(sequence, (character) => character.charCodeAt(0))),
    );
}
