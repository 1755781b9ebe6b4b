// Turns packets of a live conversation into nearly right ones, most with good checksums so that they get far.
import { ETHERNET_HEADER } from '#dist/core/wire/ethernet.js';
import { read32, write16, write32 } from '#dist/core/wire/fields.js';
import { parseIp, Protocol } from '#dist/core/wire/ip.js';
import { ipPacket, mendChecksums, mendLength } from './forge.js';

const EDGES = [0, 1, 2, 3, 4, 5, 6, 8, 10, 17, 20, 40, 43, 44, 58, 60, 68, 0x7f, 0x80, 0xfe, 0xff];
const WORD_EDGES = [0, 1, 7, 8, 20, 68, 536, 1280, 0x1fff, 0x2000, 0x7fff, 0x8000, 0xffff];
const STEPS = [1, 2, 100, 1448, 1460, 65_535, 2 ** 30, 2 ** 31];
const HEADERS = 96;

function splice(bytes, at, inserted) {
  const longer = new Uint8Array(bytes.length + inserted.length);
  longer.set(bytes.subarray(0, at));
  longer.set(inserted, Math.min(at, bytes.length));
  longer.set(bytes.subarray(at), Math.min(at, bytes.length) + inserted.length);
  return longer;
}

const isV4 = (bytes) => bytes[0] >>> 4 === 4;
const transportAt = (bytes) => (isV4(bytes) ? (bytes[0] & 0xf) * 4 : 40);
const optionBytes = (dice, length) => Uint8Array.from({ length }, () => dice.pick([...EDGES, 7, 131, 137, 148]));

/** Each changes the packet in place, or returns another. `at` is somewhere in its headers. */
const MUTATIONS = [
  (bytes, dice, at) => void (bytes[at] ^= 1 << dice.below(8)),
  (bytes, dice, at) => void (bytes[at] = dice.pick(EDGES)),
  (bytes, dice, at) => write16(bytes, at & ~1, dice.pick(WORD_EDGES)),
  (bytes, dice, at) => write32(bytes, at & ~3, read32(bytes, at & ~3) + dice.pick([1, -1]) * dice.pick(STEPS)),
  (bytes, dice, at) => bytes.slice(0, dice.oneIn(2) ? at : dice.below(bytes.length + 1)),
  (bytes, dice) => splice(bytes, bytes.length, dice.bytes(dice.below(64))),
  function tcpFlags(bytes, dice) {
    bytes[transportAt(bytes) + 13] ^= 1 << dice.below(6);
  },
  function tcpNumbers(bytes, dice) {
    const at = transportAt(bytes) + dice.pick([4, 8]);
    write32(bytes, at, read32(bytes, at) + dice.below(8000) - 2000);
  },
  function tcpSack(bytes, dice) {
    const start = transportAt(bytes);
    const option = Uint8Array.of(1, 1, 5, 10, 0, 0, 0, 0, 0, 0, 0, 0);
    for (const at of [4, 8]) write32(option, at, read32(bytes, start + 8) + dice.below(20_000) - 2000);
    bytes[start + 12] += 3 << 4;
    return splice(bytes, start + 20, option);
  },
  function ipOptions(bytes, dice) {
    const added = optionBytes(dice, 8 * (1 + dice.below(3)));
    if (isV4(bytes)) {
      bytes[0] = 0x40 | ((bytes[0] + added.length / 4) & 0xf);
      return splice(bytes, 20, added);
    }
    added.set([bytes[6], added.length / 8 - 1]);
    bytes[6] = dice.pick([Protocol.HOP_BY_HOP, Protocol.ROUTING, Protocol.FRAGMENT, Protocol.DESTINATION_OPTIONS]);
    return splice(bytes, 40, added);
  },
];

function mutatePacket(original, dice) {
  let bytes = original.slice();
  for (let left = 1 + dice.below(3); left > 0; left--) {
    bytes = dice.pick(MUTATIONS)(bytes, dice, dice.below(Math.min(bytes.length, HEADERS) + 1)) ?? bytes;
  }
  if (!dice.oneIn(8)) mendLength(bytes);
  return dice.oneIn(16) ? bytes : mendChecksums(bytes);
}

/** A mutant of a packet, or of a frame. */
export function mutate(bytes, isFrame, dice) {
  if (!isFrame) return mutatePacket(bytes, dice);
  const frame = splice(
    bytes.subarray(0, ETHERNET_HEADER),
    ETHERNET_HEADER,
    mutatePacket(bytes.subarray(ETHERNET_HEADER), dice),
  );
  if (dice.oneIn(16)) frame[dice.below(ETHERNET_HEADER)] = dice.pick(EDGES);
  return dice.oneIn(256) ? frame.subarray(0, dice.below(ETHERNET_HEADER)) : frame;
}

/** An ICMP error of any kind about a packet that was sent. */
export function complaintAbout(sent, dice) {
  const { source, destination } = parseIp(sent);
  const message = splice(new Uint8Array(8), 8, sent.subarray(0, dice.pick([28, 48, 96])));
  message.set([dice.pick(isV4(sent) ? [3, 3, 3, 4, 5, 11, 12] : [1, 2, 3, 4]), dice.below(16)]);
  write16(message, 6, dice.pick(WORD_EDGES));
  return ipPacket(destination, source, isV4(sent) ? Protocol.ICMP : Protocol.ICMPV6, message);
}
