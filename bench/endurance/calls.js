// Makes every call of every personality with random arguments. Only polysock's own errors may come back.
import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { Network, NotOnPlatformError, NotReproducedError, ProcessExitedError, SocketError, UsageError } from 'polysock';
import { callsOf } from '#dist/core/network/spawn.js';
import { listening, open, tcp, udp, unixPair } from '#dist/core/probing/kit.js';
import { Arguments } from './arguments.js';
import {
  addressesFor,
  assertAllReleased,
  counted,
  Dice,
  listTally,
  PERSONALITIES,
  tally,
  tolerate,
} from './support.js';
import { sweep } from './sweep.js';
import { Chatter } from './traffic.js';

const CALLS_PER_ROUND = 250;
const LISTED = 20;
const OWN_ERRORS = [SocketError, UsageError, NotOnPlatformError, NotReproducedError, ProcessExitedError];
/** Made more often than the rest, because they move sockets from state to state. */
const COMMON = /^(socket|bind|listen|accept|connect|send|recv|shutdown|setsockopt|epoll_ctl|kevent|sock_s)/;

/** Gives the process sockets in several states, as descriptors 3 and up. */
async function furnish(os, peer, dice) {
  const { calls } = os.personality.index;
  os.host.kernel.unix.createFile('/a');
  const queue = ['kqueue', 'port_create', 'epoll_create1'].find((name) => name in calls);
  if (queue) os[queue](0);
  await tolerate(async () => {
    const [own, remote] = [listening(os), listening(peer)];
    await os.connect(tcp(os), remote.address);
    const client = tcp(peer);
    await peer.connect(client, own.address);
    await peer.send(client, 'hello', dice.oneIn(2) ? peer.constants.MSG_OOB : 0);
    await os.accept(own.fd);
    if (dice.oneIn(2)) await peer.close(client);
    for (let waiting = 0; waiting < 2; waiting++) await peer.connect(tcp(peer), own.address);
    udp(os);
  });
  if ('AF_NS' in os.constants) await tolerate(() => open(os, 'AF_NS', 'SOCK_DGRAM'));
  if ('socketpair' in os) await tolerate(() => unixPair(os, dice.pick(['SOCK_STREAM', 'SOCK_DGRAM'])));
}

/** The same for the kernel interface, whose sockets have no descriptors. */
async function furnishKernel({ os, peer, given }) {
  const { AF_INET, SOCK_STREAM, SOCK_DGRAM } = os.constants;
  const [connected, listener] = [SOCK_STREAM, SOCK_STREAM, SOCK_STREAM, SOCK_DGRAM].map((type) => {
    const pointer = {};
    os.sock_socket(AF_INET, type, 0, () => {}, null, pointer);
    given.kernelSockets.push(pointer.value);
    return pointer.value;
  });
  const remote = listening(peer);
  await os.sock_connect(connected, remote.address);
  await peer.send((await peer.accept(remote.fd)).fd, 'hello');
  const address = { address: os.host.address, port: 2000 };
  os.sock_bind(listener, address);
  os.sock_listen(listener, 5);
  await tolerate(() => peer.connect(tcp(peer), address));
}

function callable({ personality }) {
  const ofProcess = Object.keys(callsOf(personality));
  const ofHost = personality.extensions.flatMap(({ hostMethods = {} }) => Object.keys(hostMethods));
  return {
    ofHost,
    all: [...ofProcess, ...ofHost],
    common: [...ofProcess, ...ofHost].filter((name) => COMMON.test(name)),
  };
}

/** Notes an error that is not one of polysock's own, once for each place that it comes from. */
function judge(error, { name, parameters, origin }, { faults }) {
  const lacksNumber = error instanceof SocketError && !Number.isInteger(error.errno);
  if (!lacksNumber && OWN_ERRORS.some((kind) => error instanceof kind)) return error.name;
  const place = error?.stack?.split('\n').slice(0, 3).join('\n');
  const shown = inspect(parameters, { breakLength: Infinity, maxArrayLength: 8 }).slice(0, 400);
  if (!faults.has(place)) faults.set(place, `${origin}: ${name} ${shown}\n${place}`);
  return 'fault';
}

/** @returns how many calls were made */
async function sweepOver(personality, findings) {
  const network = new Network({ seed: 1, link: 'ethernet' });
  const os = network.addHost({ personality, address: '10.0.0.1/24' }).spawn();
  let made = 0;
  for await (const [name, parameters] of sweep(os)) {
    made++;
    try {
      await os[name](...parameters);
    } catch (error) {
      judge(error, { name, parameters, origin: personality }, findings);
    }
  }
  await assertAllReleased(network);
  return made;
}

async function round(personality, seed, findings) {
  const dice = new Dice(seed);
  const network = new Network({ seed, link: personality === 'netcon' ? 'ethernet' : dice.pick(['ip', 'ethernet']) });
  const [first, peer] = [personality, 'linux-6'].map((personality, index) =>
    network
      .addHost({ personality, address: addressesFor(personality, index + 1) })
      .spawn({ uid: dice.oneIn(5) ? 1000 : 0 }),
  );
  await furnish(first, peer, dice);
  const given = new Arguments(first, dice);
  if ('sock_socket' in first) await furnishKernel({ os: first, peer, given });
  const chatter = new Chatter(peer, first.host, dice);
  await chatter.start();
  const { ofHost, all, common } = callable(first);
  let os = first;

  async function attempt(name, parameters) {
    try {
      const result = await (ofHost.includes(name) ? os.host : os)[name](...parameters);
      if (Number.isNaN(result)) throw new Error(`${name} returned NaN`);
      findings.succeeded.add(`${personality} ${name}`);
      if (/^sock_(socket|accept)$/.test(name) && result === 0) given.kernelSockets.push(parameters[5].value);
      if (result?.host === os.host) os = dice.pick([os, result]);
      else if (result) given.results.set(name, [result, ...(given.results.get(name) ?? [])]);
      return 'returned';
    } catch (error) {
      if (error instanceof ProcessExitedError) os = os.host.spawn();
      return judge(error, { name, parameters, origin: `--seed ${seed}, ${personality}` }, findings);
    }
  }

  for (let made = 0; made < CALLS_PER_ROUND; made++) {
    const name = dice.pick(dice.oneIn(2) ? common : all);
    findings.made.add(`${personality} ${name}`);
    // A process that ends has little left to show.
    if (/^(exit|kill|alarm|stopSubsystem)$/.test(name) && made < 0.8 * CALLS_PER_ROUND) continue;
    // A call that blocks is left waiting while the next ones are made.
    void attempt(name, given.for(name)).then((outcome) => tally(findings.outcomes, { [outcome]: 1 }));
    if (dice.oneIn(4)) await chatter.step();
    await (dice.oneIn(25) ? network.sleep(dice.pick([1, 500, 100_000])) : undefined);
  }
  await network.sleep(1);
  // No process owns a kernel socket. Those that were closed already are refused.
  os = first.host.spawn();
  for (const socket of given.kernelSockets)
    os.sock_close(socket).catch((error) => assert.ok(error instanceof UsageError));
  await assertAllReleased(network);
}

export async function run(count, seed) {
  const findings = { made: new Set(), succeeded: new Set(), faults: new Map(), outcomes: {} };
  let current;
  process.on(
    'exit',
    (status) => status !== 0 && console.log([`stopped at --seed ${current}`, ...findings.faults.values()].join('\n')),
  );
  for (current = seed; current < seed + count / CALLS_PER_ROUND; current++) {
    await round(PERSONALITIES[current % PERSONALITIES.length], current, findings);
  }
  let swept = 0;
  for (const personality of PERSONALITIES) swept += await sweepOver(personality, findings);
  if (findings.faults.size > 0) throw new Error(`Calls threw foreign errors in ${findings.faults.size} places.`);
  const unreached = [...findings.made].filter((pair) => !findings.succeeded.has(pair));
  return [
    `${counted(count)} calls: ${findings.made.size} pairs of personality and call, of which ${findings.succeeded.size} also succeeded`,
    `${counted(swept)} more for every option, ioctl and control message on every kind of socket`,
    `outcomes of those that ended: ${listTally(findings.outcomes)}`,
    `only ever failed: ${unreached.sort().slice(0, LISTED).join(', ') || 'none'}${unreached.length > LISTED ? ', ...' : ''}`,
  ];
}
