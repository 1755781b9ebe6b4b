// Which error wins when a call is wrong in two ways, and which calls wait. A title names the function that was read.
import {
  bound,
  bytes,
  connection,
  dial,
  fillSendBuffer,
  getOption,
  listening,
  local,
  LOOPBACK,
  nonblocking,
  receiveText,
  row,
  setOption,
  settle,
  status,
  tcp,
  udp,
  unixPair,
  vacant,
  wasRefused,
  within,
} from './kit.js';

const NOT_OURS = '192.0.2.1';
const PORT_ZERO = { address: LOOPBACK, port: 0 };

const fromLoopback = (os) => bound(os, udp(os), LOOPBACK, 0);

async function shutUdp(scene) {
  const fd = await dial(scene.os, vacant(scene), udp(scene.os));
  scene.os.shutdown(fd, 1);
  return fd;
}

const CASES = {
  'so_connect: a pending error before the address': [
    'ECONNREFUSED',
    async (scene) => {
      const fd = await wasRefused(scene);
      await settle(scene);
      return scene.os.connect(fd, PORT_ZERO);
    },
  ],
  'tcp_do_connect: port 0 before the state': ['EADDRNOTAVAIL', ({ os }) => os.connect(listening(os).fd, PORT_ZERO)],
  'tcp_do_bind: the state before the address': ['EINVAL', ({ os }) => bound(os, bound(os, tcp(os)), NOT_OURS)],
  'udp_do_bind: the address before the state': ['EADDRNOTAVAIL', ({ os }) => bound(os, bound(os, udp(os)), NOT_OURS)],
  'so_sendmsg: the size before a shutdown': [
    'EMSGSIZE',
    async (scene) => scene.os.send(await shutUdp(scene), bytes(65_508)),
  ],
  'so_sendmsg: the size before the peer': ['EMSGSIZE', ({ os }) => os.send(udp(os), bytes(65_508))],
  'udp_send: a peer before a bad address': [
    'EISCONN',
    async (scene) => scene.os.sendto(await dial(scene.os, vacant(scene), udp(scene.os)), 'x', 0, { path: '/x' }),
  ],
  'udp_do_connect: from the loopback to another host': [
    'EADDRNOTAVAIL',
    (scene) => scene.os.connect(fromLoopback(scene.os), vacant(scene)),
  ],
  'udp_output_newdst: from the loopback to another host': [
    'ENETUNREACH',
    (scene) => scene.os.sendto(fromLoopback(scene.os), 'x', 0, vacant(scene)),
  ],
  'sotpi_sendmsg: the peer of a stream before MSG_OOB': [
    'ENOTCONN',
    ({ os }) => os.send(local(os), 'x', os.constants.MSG_OOB),
  ],
  'sotpi_sendmsg: the peer of a datagram before MSG_OOB': [
    'EDESTADDRREQ',
    ({ os }) => os.send(local(os, 'SOCK_DGRAM'), 'x', os.constants.MSG_OOB),
  ],
  'sotpi_sendmsg: a peer before the size': [
    'EISCONN',
    ({ os }) => os.sendto(unixPair(os, 'SOCK_DGRAM')[0], bytes(70_000), 0, { path: '/x' }),
  ],
};

for (const [title, [expected, call]] of Object.entries(CASES))
  row(title, expected, (scene) => status(() => call(scene)));

row('so_sendmsg: urgent data does not wait for room', 100_000, async (scene) => {
  const { os } = scene;
  const { fd } = await connection(scene);
  await fillSendBuffer(scene, fd);
  return os.send(nonblocking(os, fd), bytes(100_000), os.constants.MSG_OOB);
});

row(
  'so_lock_read_intr: a second receive waits past its timeout, unless it may not wait',
  ['waits', 'EAGAIN'],
  async (scene) => {
    const { os } = scene;
    const fd = bound(os, udp(os));
    void receiveText(os, fd);
    setOption(os, fd, 'SO_RCVTIMEO', { sec: 0, usec: 1000 });
    return [await within(scene, receiveText(os, fd)), await receiveText(os, nonblocking(os, fd))];
  },
);

row('tcp_mss_set: the send buffer holds four segments', 4, async (scene) => {
  const { os } = scene;
  const fd = tcp(os);
  setOption(os, fd, 'SO_SNDBUF', 1000);
  await connection(scene, fd);
  return getOption(os, fd, 'SO_SNDBUF') / getOption(os, fd, 'TCP_MAXSEG');
});
