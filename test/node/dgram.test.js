import { once } from 'node:events';
import { promisify } from 'node:util';
import { errorOf, HOST, onAll, onLinux } from './both.js';

function open(t, { dgram }, options = 'udp4') {
  const socket = dgram.createSocket(options);
  t.teardown(() => socket[Symbol.asyncDispose]().catch(() => {}));
  return socket;
}

async function bound(t, modules, options, host = HOST) {
  const socket = open(t, modules, options);
  await once(socket.bind(0, host), 'listening');
  return { socket, port: socket.address().port };
}

const send = (socket, ...parameters) => promisify(socket.send).call(socket, ...parameters);

function collect(socket, count) {
  const texts = [];
  return new Promise((resolve) => socket.on('message', (data) => texts.push(String(data)) === count && resolve(texts)));
}

onAll('a datagram arrives with its sender, and can be answered', async (t, modules) => {
  const [server, client] = [await bound(t, modules), await bound(t, modules)];
  client.socket.send('ping', server.port, HOST);
  const [data, sender] = await once(server.socket, 'message');
  t.deepEqual([data, sender], [Buffer.from('ping'), { address: HOST, family: 'IPv4', port: client.port, size: 4 }]);
  server.socket.send('pong', sender.port, sender.address);
  t.deepEqual(await collect(client.socket, 1), ['pong']);
});

onAll('every form of send keeps its bounds and its order', async (t, modules) => {
  const { socket: server, port } = await bound(t, modules);
  const { socket } = await bound(t, modules);
  const texts = collect(server, 4);
  socket.send(Buffer.from('abcdef'), 2, 3, port, HOST);
  socket.send(['a', Buffer.from('b')], port, HOST);
  socket.send('', port, HOST);
  t.is(await send(socket, new DataView(Uint8Array.of(65, 66).buffer), port), 2);
  t.deepEqual(await texts, ['cde', 'ab', '', 'AB']);
});

onAll('a connected socket sends without an address, until it disconnects', async (t, modules) => {
  const [{ socket: server, port }, { socket }] = [await bound(t, modules), await bound(t, modules)];
  socket.connect(port, HOST);
  await once(socket, 'connect');
  t.deepEqual(socket.remoteAddress(), { address: HOST, family: 'IPv4', port });
  t.throws(() => socket.connect(port, HOST), { code: 'ERR_SOCKET_DGRAM_IS_CONNECTED' });
  socket.send('direct');
  t.deepEqual(await collect(server, 1), ['direct']);
  socket.disconnect();
  t.throws(() => socket.remoteAddress(), { code: 'ERR_SOCKET_DGRAM_NOT_CONNECTED' });
});

onAll('a connected socket hears that nobody is there', async (t, modules) => {
  const [gone, { socket }] = [await bound(t, modules), await bound(t, modules)];
  socket.connect(gone.port, HOST);
  await Promise.all([once(socket, 'connect'), once(gone.socket.close(), 'close')]);
  socket.send('anyone?');
  t.like(await errorOf(socket), { message: 'recvmsg ECONNREFUSED', code: 'ECONNREFUSED', syscall: 'recvmsg' });
});

onAll('a datagram that is too large fails its callback', async (t, modules) => {
  const { socket, port } = await bound(t, modules);
  const message = `send EMSGSIZE ${HOST}:${port}`;
  await t.throwsAsync(send(socket, Buffer.alloc(65_508), port, HOST), { code: 'EMSGSIZE', message });
});

onAll('a port in use has the error that Node gives', async (t, modules) => {
  const { port } = await bound(t, modules);
  const message = `bind EADDRINUSE ${HOST}:${port}`;
  t.like(await errorOf(open(t, modules).bind(port, HOST)), { message, code: 'EADDRINUSE', syscall: 'bind', port });
});

onLinux('buffer sizes read back doubled', async (t, modules) => {
  const { socket } = await bound(t, modules, { type: 'udp4', recvBufferSize: 10_000 });
  socket.setSendBufferSize(12_000);
  t.deepEqual([socket.getRecvBufferSize(), socket.getSendBufferSize()], [20_000, 24_000]);
});

onLinux('IPv6 works', async (t, modules) => {
  const { socket, port } = await bound(t, modules, 'udp6', '::1');
  socket.send('six', port, '::1');
  t.deepEqual((await once(socket, 'message'))[1], { address: '::1', family: 'IPv6', port, size: 3 });
});

onAll('options are taken, and bad ones refused', async (t, modules) => {
  const { socket } = await bound(t, modules);
  socket.setBroadcast(true);
  t.deepEqual([socket.setTTL(9), socket.setMulticastTTL(0), socket.setMulticastLoopback(false)], [9, 0, false]);
  t.throws(() => socket.setTTL(256), { code: 'EINVAL' });
  t.throws(() => socket.addMembership('not a group'), { code: 'EINVAL' });
  t.throws(() => socket.setRecvBufferSize(-1), { code: 'ERR_SOCKET_BAD_BUFFER_SIZE' });
});

onAll('misuse throws the errors that Node throws', async (t, modules) => {
  t.throws(() => modules.dgram.createSocket('udp5'), { code: 'ERR_SOCKET_BAD_TYPE' });
  t.throws(() => open(t, modules).address(), { code: 'EBADF' });
  const { socket, port } = await bound(t, modules);
  t.throws(() => socket.bind(0, HOST), { code: 'ERR_SOCKET_ALREADY_BOUND' });
  t.throws(() => socket.send('x', 0, HOST), { code: 'ERR_SOCKET_BAD_PORT' });
  t.throws(() => socket.send(7, port, HOST), { code: 'ERR_INVALID_ARG_TYPE' });
  await once(socket.close(), 'close');
  t.throws(() => socket.send('x', port, HOST), { code: 'ERR_SOCKET_DGRAM_NOT_RUNNING' });
});

onAll('a connected socket sends at once, so close does not take it back', async (t, modules) => {
  const [{ socket: server, port }, { socket }] = [await bound(t, modules), await bound(t, modules)];
  await new Promise((connected) => socket.connect(port, HOST, connected));
  for (const text of ['last', 'words']) socket.send(text);
  socket.close();
  t.deepEqual(await collect(server, 2), ['last', 'words']);
});

onAll('reuseAddr shares a port', async (t, modules) => {
  const options = { type: 'udp4', reuseAddr: true };
  const { port } = await bound(t, modules, options);
  await t.notThrowsAsync(once(open(t, modules, options).bind(port, HOST), 'listening'));
});
