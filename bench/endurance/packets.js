// Feeds a host mutants of its own live traffic. It may drop them or fail calls, but never throw or send nonsense.
import assert from 'node:assert/strict';
import { Network } from 'polysock';
import { ETHERNET_HEADER } from '#dist/core/wire/ethernet.js';
import { parseIp } from '#dist/core/wire/ip.js';
import { complaintAbout, mutate } from './mutate.js';
import { addressesFor, assertAllReleased, counted, Dice, listTally, tally, WITH_TCP } from './support.js';
import { Chatter } from './traffic.js';

const PACKETS_PER_ROUND = 5000;
const PACKETS_PER_STEP = 20;
const RECENT = 24;
const MTU = 1500;

/** Remembers the latest packets to and from the target, and checks those that it sends. */
function watch(network, host, isEthernet) {
  const seen = { incoming: [], outgoing: [] };
  const remember = (list, bytes) => list.push(bytes) > RECENT && list.shift();
  let isInjecting = false;
  host.kernel.routes.monitors.push((device, bytes, isOutgoing) => {
    if (device.isLoopback || isOutgoing) return;
    if (!isInjecting) remember(seen.incoming, new Uint8Array(bytes));
    isInjecting = false;
  });
  network.intercept(({ from, protocol, source, bytes }) => {
    if (from !== host || protocol === 'arp') return;
    const isSound = source !== undefined && parseIp(bytes).end <= MTU;
    if (!isSound) assert.fail(`sent a malformed packet: ${Buffer.from(bytes).toString('hex')}`);
    remember(seen.outgoing, bytes);
  });
  const device = host.interface();
  return function injectMutant(dice) {
    let original = dice.pick(seen.incoming);
    if (!original) return 0;
    if (seen.outgoing.length > 0 && dice.oneIn(8)) {
      const complaint = complaintAbout(dice.pick(seen.outgoing), dice);
      const etherType = complaint[0] >>> 4 === 4 ? [0x08, 0x00] : [0x86, 0xdd];
      original = isEthernet
        ? Uint8Array.of(...original.subarray(0, ETHERNET_HEADER - 2), ...etherType, ...complaint)
        : complaint;
    }
    isInjecting = true;
    device.inject(mutate(original, isEthernet, dice));
    return 1;
  };
}

async function round(personality, seed, drops) {
  const dice = new Dice(seed);
  const link = dice.pick(['ip', 'ethernet']);
  const network = new Network({ seed, link, latency: dice.pick([0, 1, 20]), loss: dice.pick([0, 0, 0.1]) });
  const [target, other] = [personality, 'linux-6'].map((personality, index) =>
    network.addHost({
      personality,
      address: addressesFor(personality, index + 1),
      forwarding: dice.oneIn(4),
      initialSequence: dice.oneIn(4) ? 2 ** 32 - 3000 : undefined,
    }),
  );
  const injectMutant = watch(network, target, link === 'ethernet');
  const chatters = [new Chatter(target.spawn(), other, dice), new Chatter(other.spawn(), target, dice)];
  for (const chatter of chatters) await chatter.start();
  for (let injected = 0; injected < PACKETS_PER_ROUND;) {
    for (const chatter of chatters) await chatter.step();
    for (let step = 0; step < PACKETS_PER_STEP && injected < PACKETS_PER_ROUND; step++) injected += injectMutant(dice);
    if (dice.oneIn(4)) await network.sleep(dice.pick([1, 20, 20, 300, 5000]));
  }
  await assertAllReleased(network);
  tally(drops, target.kernel.counters.drops);
}

export async function run(count, seed) {
  const drops = {};
  let current;
  process.on('exit', (status) => status !== 0 && console.log(`first to fail with --seed ${current}`));
  for (current = seed; current < seed + count / PACKETS_PER_ROUND; current++) {
    await round(WITH_TCP[current % WITH_TCP.length], current, drops);
  }
  return [`${counted(count)} mutated packets at ${WITH_TCP.length} personalities`, `dropped: ${listTally(drops)}`];
}
