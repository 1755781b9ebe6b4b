// A personality can state what a real kernel does, as data. The expected results were recorded on FreeBSD 14.0-STABLE.
import test from 'ava';
import { connectedUdp, receiveNow, sendSize, vacantUdpPort } from '#dist/core/inet/probe-kit.js';
import { open, settle, status, tcp, udp, unixPair } from '#dist/core/probing/kit.js';
import { boundTo, sendBadRights, unixDatagram, unixStream } from '#dist/core/unix/probe-kit.js';
import { definePersonality, getPersonality } from 'polysock';
import { stage } from '../support/stage.js';

const stating = (t, quirks) => stage(t, definePersonality({ name: 'stated', extends: 'freebsd', quirks }));

/** FreeBSD's order for `id`, with one check moved behind another. */
function moved(id, check, behind) {
  const others = getPersonality('freebsd')
    .quirks[id].value.split(', ')
    .filter((name) => name !== check);
  return { [id]: others.toSpliced(others.indexOf(behind) + 1, 0, check) };
}

test('a UDP send or connect that fails can leave the socket without a port', async (t) => {
  const { os } = stating(t, {
    ...moved('send-udp-checks', 'take-port', 'route'),
    ...moved('connect-udp-checks', 'take-port', 'route'),
  });
  const fd = udp(os);
  t.is(await status(() => os.send(fd, 'x')), 'EDESTADDRREQ');
  t.is(await status(() => os.connect(fd, { address: '127.0.0.1', port: 0 })), 'EADDRNOTAVAIL');
  t.is(os.getsockname(fd).port, 0);
  t.is(await sendSize(os, fd, 1, { address: '127.0.0.1', port: 2000 }), 'ok');
  t.not(os.getsockname(fd).port, 0);
});

test('connect can clear the pending error of a UDP socket', async (t) => {
  const staged = stating(t, { 'connect-udp-pending-error': 'cleared' });
  const { os, peer } = staged;
  const vacant = await vacantUdpPort(peer);
  const fd = await connectedUdp(os, vacant);
  await os.send(fd, 'x');
  await settle(staged);
  await os.connect(fd, { ...vacant, port: 2001 });
  t.is(await receiveNow(os, fd), 'EAGAIN');
});

test('the error for a missing route can differ by the version of IP', async (t) => {
  const { os } = stating(t, { 'no-route-connect-ipv6': 'EHOSTUNREACH', 'no-route-send-ipv6': 'EHOSTUNREACH' });
  const to = { address: '2001:db8::1', port: 2000 };
  t.is(await status(() => os.connect(open(os, 'AF_INET6', 'SOCK_STREAM'), to)), 'EHOSTUNREACH');
  t.is(await sendSize(os, open(os, 'AF_INET6', 'SOCK_DGRAM'), 1, to), 'EHOSTUNREACH');
  t.is(await status(() => os.connect(tcp(os), { address: '192.0.2.1', port: 2000 })), 'ENETUNREACH');
});

test('an AF_UNIX stream can mind its state before MSG_OOB and the descriptors that it passes', async (t) => {
  const order = ['record-end', 'shut', 'peer', 'urgent', 'control', 'address', 'deaf'];
  const { os, c } = stating(t, { 'send-unix-stream-checks': order });
  t.is(await status(() => os.send(unixStream(os), 'x', c.MSG_OOB)), 'ENOTCONN');
  t.is(await sendBadRights(os, unixStream(os)), 'ENOTCONN');
  t.is(await sendBadRights(os, unixPair(os)[0]), 'EBADF');
});

test('a connected AF_UNIX datagram socket can refuse a destination before it looks at it', async (t) => {
  const { os } = stating(t, moved('send-unix-dgram-checks', 'address', 'connected'));
  t.is(await status(() => os.sendto(unixPair(os, 'SOCK_DGRAM')[0], 'x', 0, { path: '\0' })), 'EISCONN');
});

test('a failed connect can leave an AF_UNIX datagram socket without its peer', async (t) => {
  const { os } = stating(t, { 'unix-dgram-failed-reconnect': 'loses-peer' });
  boundTo(os, unixDatagram(os), { path: '/one' });
  const fd = unixDatagram(os);
  await os.connect(fd, { path: '/one' });
  t.is(await status(() => os.connect(fd, { path: '/missing' })), 'ENOENT');
  t.is(await status(() => os.send(fd, 'x')), 'EDESTADDRREQ');
});

test('writev of no bytes can be a send like any other', async (t) => {
  const { os } = stating(t, { 'writev-nothing': 'as-write' });
  t.is(await status(() => os.writev(tcp(os), [])), 'ENOTCONN');
});
