// Makes every call of every personality with random arguments. Only polysock's own errors may come back.
import { inspect } from 'node:util';
import { Network, NotOnPlatformError, NotReproducedError, ProcessExitedError, SocketError, UsageError } from 'polysock';
import { listening, open, tcp, udp, unixPair } from '#dist/core/probing/kit.js';
import { callsOf } from '#dist/core/process/spawn.js';
import { Arguments } from './arguments.js';
import { assertAllReleased, counted, Dice, listTally, PERSONALITIES, tally, tolerate } from './support.js';

const CALLS_PER_ROUND = 250;
const OWN_ERRORS = [SocketError, UsageError, NotOnPlatformError, NotReproducedError, ProcessExitedError];
/** Made more often than the rest, because they move sockets from state to state. */
const COMMON = /^(socket|bind|listen|accept|connect|send|recv|shutdown|setsockopt|epoll_ctl|kevent|sock_s)/;

/** Gives the process sockets in several states, as descriptors 3 and up. */
async function furnish(os, peer, dice) {
  const { calls } = os.personality.index;
  for (const queue of ['kqueue', 'port_create', 'epoll_create1']) if (queue in calls) os[queue](0);
  await tolerate(async () => {
    const [own, remote] = [listening(os), listening(peer)];
    await os.connect(tcp(os), remote.address);
    const client = tcp(peer);
    await peer.connect(client, own.address);
    await peer.send(client, 'hello', dice.oneIn(2) ? peer.constants.MSG_OOB : 0);
    await os.accept(own.fd);
    if (dice.oneIn(2)) await peer.close(client);
    udp(os);
  });
  if ('AF_NS' in os.constants) await tolerate(() => open(os, 'AF_NS', 'SOCK_DGRAM'));
  if ('socketpair' in os) await tolerate(() => unixPair(os, dice.pick(['SOCK_STREAM', 'SOCK_DGRAM'])));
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

async function round(personality, seed, findings) {
  const dice = new Dice(seed);
  const network = new Network({ seed, link: personality === 'netcon' ? 'ethernet' : dice.pick(['ip', 'ethernet']) });
  const [first, peer] = [personality, 'linux-6'].map((personality, index) =>
    network
      .addHost({ personality, address: [`10.0.0.${index + 1}/24`, `fd00::${index + 1}/64`] })
      .spawn({ uid: dice.oneIn(5) ? 1000 : 0 }),
  );
  await furnish(first, peer, dice);
  const given = new Arguments(first, dice);
  const { ofHost, all, common } = callable(first);
  let os = first;

  async function attempt(name, parameters) {
    try {
      const result = await (ofHost.includes(name) ? os.host : os)[name](...parameters);
      findings.succeeded.add(`${personality} ${name}`);
      if (name === 'fork') os = dice.pick([os, result]);
      else if (typeof result === 'object' && result)
        given.results.push(result, ...Object.values(result).filter((part) => typeof part === 'object'));
      return 'returned';
    } catch (error) {
      if (error instanceof ProcessExitedError) os = os.host.spawn();
      if (OWN_ERRORS.some((kind) => error instanceof kind)) return error.name;
      const place = error?.stack?.split('\n').slice(0, 3).join('\n');
      const call = `${name}(${inspect(parameters, { breakLength: Infinity, maxArrayLength: 8 }).slice(2, 400)}`;
      if (!findings.faults.has(place)) findings.faults.set(place, `--seed ${seed}, ${personality}: ${call}\n${place}`);
      return 'fault';
    }
  }

  for (let made = 0; made < CALLS_PER_ROUND; made++) {
    const name = dice.pick(dice.oneIn(2) ? common : all);
    findings.made.add(`${personality} ${name}`);
    // A process that ends has little left to show.
    if (/^(exit|kill|alarm)$/.test(name) && made < 0.8 * CALLS_PER_ROUND) continue;
    // A call that blocks is left waiting while the next ones are made.
    void attempt(name, given.for(name)).then((outcome) => tally(findings.outcomes, { [outcome]: 1 }));
    await (dice.oneIn(25) ? network.sleep(dice.pick([1, 500, 100_000])) : undefined);
  }
  await network.sleep(1);
  await assertAllReleased(network);
}

export async function run(count, seed) {
  const findings = { made: new Set(), succeeded: new Set(), faults: new Map(), outcomes: {} };
  let current;
  process.on(
    'exit',
    (status) => status !== 0 && console.log(`stopped at --seed ${current}`, ...findings.faults.values()),
  );
  for (current = seed; current < seed + count / CALLS_PER_ROUND; current++) {
    await round(PERSONALITIES[current % PERSONALITIES.length], current, findings);
  }
  if (findings.faults.size > 0) throw new Error(`Calls threw foreign errors in ${findings.faults.size} places.`);
  return [
    `${counted(count)} calls: ${findings.made.size} pairs of personality and call, of which ${findings.succeeded.size} also succeeded`,
    `outcomes of those that ended: ${listTally(findings.outcomes)}`,
  ];
}
