import test from 'ava';
import { AddressSlot } from '#dist/bridges/real/addresses.js';
import { getPersonality } from 'polysock';

function pathOf(name, bytes) {
  const personality = getPersonality(name);
  const task = { personality, headers: personality.abi.headers, numbers: personality.abi.numbers };
  const slot = new AddressSlot(task, bytes.length);
  slot.bytes.set(bytes);
  return slot.read(task).address.path;
}

test('zeros after the family are no name on FreeBSD, and an abstract one on Linux', (t) => {
  // FreeBSD's sun_noname is a whole struct sockaddr.
  t.is(pathOf('freebsd', [16, 1, ...new Uint8Array(14)]), '');
  t.is(pathOf('linux-6', [1, 0, 0, 0]), '\0\0');
});
