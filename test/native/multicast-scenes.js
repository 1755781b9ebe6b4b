// Seeded sequences of the options of RFC 3678, on the real kernel and as linux-6. They run inside a namespace.
import { nativeStage } from '#dist/bridges/native/index.js';
import { Random } from '#dist/core/clock/random.js';
import { attempt, open, receiveText, status } from '#dist/core/probing/kit.js';
import { openStage } from '#dist/porting/stage.js';
import { getPersonality } from 'polysock';
import { addressBytes, join } from '../wire/packets.js';

const INDEX = 2;
const PORT = 2000;
const STEPS = 40;
const VERSIONS = [
  {
    family: 'AF_INET',
    level: 'IPPROTO_IP',
    any: '0.0.0.0',
    groups: ['232.1.2.3', '239.1.2.3'],
    senders: ['10.0.0.1', '10.0.0.2'],
    stranger: (number) => `10.0.0.${number}`,
    foreign: 'ff35::1',
  },
  {
    family: 'AF_INET6',
    level: 'IPPROTO_IPV6',
    any: '::',
    groups: ['ff35::1', 'ff05::2:3'],
    senders: ['fd00::1', 'fd00::2'],
    stranger: (number) => `fd00::${number}`,
    foreign: '232.1.2.3',
  },
];
const BY_INDEX = [
  'JOIN_GROUP',
  'LEAVE_GROUP',
  'JOIN_SOURCE_GROUP',
  'LEAVE_SOURCE_GROUP',
  'BLOCK_SOURCE',
  'UNBLOCK_SOURCE',
];
const BY_ADDRESS = ['ADD_SOURCE_MEMBERSHIP', 'DROP_SOURCE_MEMBERSHIP', 'BLOCK_SOURCE', 'UNBLOCK_SOURCE'];

const word = (value) => new Uint8Array(Uint32Array.of(value).buffer);
const hex = (bytes) =>
  Buffer.from(bytes)
    .toString('hex')
    .replace(/(00){4,}/g, (zeros) => `(${zeros.length / 2})`);

/** A `sockaddr_storage` of Linux. */
function stored(address) {
  const bytes = new Uint8Array(128);
  const isV6 = address.includes(':');
  bytes[0] = isV6 ? 10 : 2;
  bytes.set(addressBytes(address), isV6 ? 8 : 4);
  return bytes;
}

async function play({ os, peer, network }, seed) {
  const random = new Random(seed);
  const pick = (...choices) => choices[random.below(choices.length)];
  const rarely = (usual, ...others) => (random.below(12) === 0 ? pick(...others) : usual);
  const { family, level, any, groups, senders, stranger, foreign } = VERSIONS[seed % 2];
  const c = os.constants;
  const isV4 = family === 'AF_INET';
  // The last joins nothing, and so hears what the others let in.
  const sockets = [0, 1, 2].map(() => os.socket(c[family], c.SOCK_DGRAM | c.SOCK_NONBLOCK, 0));
  for (const fd of sockets) {
    os.setsockopt(fd, c.SOL_SOCKET, c.SO_REUSEADDR, 1);
    os.bind(fd, { address: any, port: PORT });
  }
  const marker = open(os, family, 'SOCK_DGRAM');
  os.bind(marker, { address: any, port: PORT + 1 });
  const speakers = [os, peer].map((end) => [end, open(end, family, 'SOCK_DGRAM')]);
  const stream = open(os, family, 'SOCK_STREAM');
  const source = () => rarely(pick(...senders), stranger(3 + random.below(20)));
  // In IPv6 the index 0 after a join on two interfaces makes the kernel count a source on the wrong one.
  const [usual, rare] = isV4 ? [0, 1] : pick([0, 0], [INDEX, 1]);
  const lines = [];

  for (let step = 0; step < STEPS; step++) {
    const fd = rarely(pick(sockets[0], sockets[0], sockets[1]), stream);
    const group = rarely(pick(groups[0], ...groups), senders[1], foreign);
    const [index, via] = [rarely(pick(INDEX, INDEX, usual), rare, 99), rarely(pick(senders[0], any), '192.0.2.1')];
    const isByAddress = isV4 && group !== foreign && random.below(3) === 0;
    const set = async (name, value, shown = JSON.stringify(value)) =>
      lines.push(`${fd} ${name} ${shown}: ${await status(() => os.setsockopt(fd, c[level], c[name], value))}`);
    const filter = (mode, count, sources) =>
      Uint8Array.from(
        isByAddress
          ? join(addressBytes(group), addressBytes(via), word(mode), word(count), ...sources.map(addressBytes))
          : join(word(index), word(0), stored(group), word(mode), word(count), ...sources.map(stored)),
      );
    const filterName = isByAddress ? 'IP_MSFILTER' : 'MCAST_MSFILTER';
    const move = random.below(10);
    if (move < 6) {
      const name = isByAddress
        ? `IP_${pick(...BY_ADDRESS)}`
        : `MCAST_${pick(...BY_INDEX, 'JOIN_GROUP', 'JOIN_SOURCE_GROUP')}`;
      await set(name, { multiaddr: group, source: source(), interface: isByAddress ? via : index });
    } else if (move === 6) {
      const count = rarely(random.below(3), 10, 11, 64, 65);
      const sources = count > 2 ? Array.from({ length: count }, (_, at) => stranger(at + 2)) : senders.slice(2 - count);
      const bytes = filter(rarely(random.below(2), 2), rarely(count, count + 1), sources);
      await set(filterName, bytes, hex(bytes));
    } else if (move === 7) {
      const count = pick(0, 1, 4);
      const bytes = filter(9, count, Array(count).fill(any));
      const length = await attempt(() => os.getsockopt(fd, c[level], c[filterName], bytes));
      lines.push(`${fd} get ${filterName} ${hex(bytes)}: ${length}`);
    } else {
      const [[end, speaker], address] = [pick(...speakers), pick(groups[0], ...groups)];
      await end.sendto(speaker, 'heard', 0, { address, port: PORT });
      await end.sendto(speaker, 'done', 0, { address: senders[0], port: PORT + 1 });
      await receiveText(os, marker);
      const heard = [];
      for (const each of sockets) heard.push(await receiveText(os, each));
      lines.push(`${end === os ? 'os' : 'peer'} to ${address}: ${heard}`);
    }
  }
  network.close();
  return lines;
}

/** @returns how many lines of each outcome were compared, and each sequence as far as its first difference */
export async function compareSequences(from, count) {
  const linux = getPersonality('linux-6');
  const [outcomes, differences] = [{}, []];
  for (let seed = from; seed < from + count; seed++) {
    const kernel = await play(nativeStage({ loopback: false }), seed);
    const model = await play(openStage({ personality: linux, peer: linux }), seed);
    const at = kernel.findIndex((line, index) => line !== model[index]);
    if (at >= 0) differences.push([`seed ${seed}`, ...kernel.slice(0, at + 1), `linux-6: ${model[at]}`]);
    for (const outcome of kernel.map((line) => line.split(': ').at(-1)))
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }
  return { outcomes, differences };
}
