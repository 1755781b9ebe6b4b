// Fields are read and written as a DataView would.
import test from 'ava';
import fc from 'fast-check';
import { struct } from '#dist/core/abi/c/declarations.js';
import { Headers } from '#dist/core/abi/c/headers.js';
import { linuxHeaders } from '#dist/personalities/linux/abi/headers.js';

const VIEWS = {
  int8_t: 'Int8',
  uint8_t: 'Uint8',
  int16_t: 'Int16',
  uint16_t: 'Uint16',
  int32_t: 'Int32',
  uint32_t: 'Uint32',
  int64_t: 'BigInt64',
  uint64_t: 'BigUint64',
};
const AT = 3;
const MOST_EXACT = BigInt(Number.MAX_SAFE_INTEGER);
/** Edges of every width, and anything else. */
const values = fc.oneof(
  fc
    .tuple(fc.constantFrom(0n, 7n, 8n, 15n, 16n, 31n, 32n, 53n, 63n), fc.bigInt(-1n, 1n), fc.constantFrom(1n, -1n))
    .map(([bit, step, sign]) => sign * (1n << bit) + step),
  fc.bigInt(-(2n ** 63n), 2n ** 64n),
);

for (const byteOrder of ['little', 'big']) {
  for (const [type, kind] of Object.entries(VIEWS)) {
    test(`${type}, ${byteOrder}-endian`, (t) => {
      const headers = new Headers({ ...linuxHeaders.layout, byteOrder });
      const { field } = headers.layOut(struct('', { before: 'char', field: type, after: 'char' })).fields;
      const place = AT + field.size;
      const property = fc.property(values, (value) => {
        const [expected, big, small] = [0, 1, 2].map(() => new Uint8Array(24).fill(0xa5));
        const view = new DataView(expected.buffer);
        const stored = kind.startsWith('Big') ? value : Number(BigInt.asIntN(32, value));
        view[`set${kind}`](place, stored, byteOrder === 'little');
        const read = (as) => BigInt(view[`get${as}`](place, byteOrder === 'little'));

        field.setBig(big, AT, value);
        t.deepEqual(big, expected);
        if (value <= MOST_EXACT && value >= -MOST_EXACT) {
          field.set(small, AT, Number(value));
          t.deepEqual(small, expected);
        }
        t.is(field.getBig(expected, AT), read(kind));
        t.is(field.getSigned(expected, AT), Number(read(kind.replace('Uint', 'Int'))));
        t.is(field.get(expected, AT), Number(type === 'uint64_t' && read(kind) > MOST_EXACT ? MOST_EXACT : read(kind)));
      });
      fc.assert(property, { seed: 1, numRuns: 150 });
    });
  }
}

test('ports and IPv4 addresses are in network byte order', (t) => {
  const address = linuxHeaders.structure('sockaddr_in');
  const bytes = address.pack({ sin_family: 2, sin_port: 0x1f90 });
  linuxHeaders.structure('in_addr').fields.s_addr.set(bytes, address.fields.sin_addr.offset, 0x7f000001);
  t.deepEqual([...bytes], [2, 0, 0x1f, 0x90, 127, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0]);
  t.deepEqual([...address.fields.sin_addr.bytesIn(bytes)], [127, 0, 0, 1]);
});

test('an array is packed item by item', (t) => {
  const bytes = linuxHeaders.structure('pollfd').pack({ fd: -1 }, { fd: 3, events: 0x2001 });
  t.deepEqual([...bytes], [255, 255, 255, 255, 0, 0, 0, 0, 3, 0, 0, 0, 1, 0x20, 0, 0]);
});

test('what is not declared is refused by name', (t) => {
  t.throws(() => linuxHeaders.structure('kevent'), { message: 'kevent is not among the declared structures.' });
  t.throws(() => linuxHeaders.measure('toString'), { message: 'toString is not among the declared types.' });
});
