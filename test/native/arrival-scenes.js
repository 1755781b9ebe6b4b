// SIOCGSTAMP and its kin, on the real kernel and as linux-6. This runs inside a namespace.
import { nativeStage } from '#dist/bridges/native/index.js';
import { attempt, bindSomewhere, connection, receiveText, setOption, udp, unixPair } from '#dist/core/probing/kit.js';
import { openStage } from '#dist/porting/stage.js';
import { getPersonality } from 'polysock';

const REQUESTS = ['SIOCGSTAMP', 'SIOCGSTAMPNS', 'SIOCGSTAMP_NEW', 'SIOCGSTAMPNS_NEW'];
const PAUSE_MS = 60;
const UNASSIGNED_PROTOCOL = 253;

async function play(stage) {
  const { os, peer, network } = stage;
  const c = os.constants;
  const stamp = (fd, request = 'SIOCGSTAMP') => attempt(() => os.ioctl(fd, c[request]));
  const microseconds = ({ sec, usec, nsec }) => 1e6 * sec + (usec ?? Math.floor(nsec / 1000));
  const seen = {};

  async function timing(fd, send) {
    const before = await stamp(fd);
    await network.sleep(PAUSE_MS);
    await send();
    await network.sleep(PAUSE_MS);
    await send();
    await network.sleep(PAUSE_MS);
    const unread = await stamp(fd);
    await receiveText(os, fd, c.MSG_PEEK);
    const peeked = await Promise.all(REQUESTS.map((request) => stamp(fd, request)));
    if (typeof peeked[0] === 'string') return [before, unread, ...peeked];
    await receiveText(os, fd);
    const first = microseconds(await stamp(fd));
    await receiveText(os, fd);
    const isApart = microseconds(await stamp(fd)) - first > 500 * PAUSE_MS;
    return [before, unread, ...peeked.map((time) => `${Object.keys(time)} ${microseconds(time) === first}`), isApart];
  }

  for (const name of ['udp', 'with SO_TIMESTAMP']) {
    const { fd, address } = bindSomewhere(os, udp(os));
    if (name !== 'udp') setOption(os, fd, 'SO_TIMESTAMP');
    seen[name] = await timing(fd, () => peer.sendto(udp(peer), 'x', 0, address));
  }
  const [raw, rawPeer] = [os, peer].map((end) => end.socket(c.AF_INET, c.SOCK_RAW, UNASSIGNED_PROTOCOL));
  seen.raw = await timing(raw, () => peer.sendto(rawPeer, 'x', 0, { address: os.host.address, port: 0 }));
  const { fd, peerFd } = await connection(stage);
  seen.tcp = await timing(fd, () => peer.send(peerFd, 'x'));
  const [near, far] = unixPair(os, 'SOCK_DGRAM');
  seen.unix = await timing(near, () => os.send(far, 'x'));

  const refused = udp(os);
  setOption(os, refused, 'IP_RECVERR');
  await os.sendto(refused, 'x', 0, { address: peer.host.address, port: 9 });
  await os.poll([{ fd: refused, events: 0 }], -1);
  await receiveText(os, refused, c.MSG_ERRQUEUE);
  seen.error = Object.keys(await stamp(refused));
  network.close();
  return seen;
}

export async function onBoth() {
  const linux = getPersonality('linux-6');
  const kernel = await play(nativeStage({ loopback: false }));
  return { kernel, model: await play(openStage({ personality: linux, peer: linux })) };
}
