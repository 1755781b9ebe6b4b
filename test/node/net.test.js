import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { errorOf, eventsOf, HOST, onAll, onLinux, pair, readAll, serve } from './both.js';

async function closedPort(t, { net }) {
  const server = net.createServer();
  const port = await serve(t, server);
  await once(server.close(), 'close');
  return port;
}

onAll('a megabyte is echoed whole, and counted', async (t, modules) => {
  const { client, accepted } = await pair(t, modules);
  const data = randomBytes(2 ** 20);
  accepted.pipe(accepted);
  t.true(data.equals(await readAll(client.end(data))));
  t.deepEqual([client.bytesWritten, client.bytesRead], [data.length, data.length]);
});

onAll('events come in the usual order', async (t, { net }) => {
  const port = await serve(
    t,
    net.createServer((socket) => socket.end('bye')),
  );
  const client = net.connect(port, HOST);
  t.deepEqual([client.connecting, client.pending, client.readyState], [true, true, 'opening']);
  t.deepEqual(await eventsOf(client), ['connect', 'ready', 'data', 'end', 'finish', 'close false']);
  t.is(client.readyState, 'closed');
});

onAll('both ends agree on the addresses', async (t, modules) => {
  const { server, client, accepted } = await pair(t, modules);
  t.deepEqual(server.address(), { address: HOST, family: 'IPv4', port: client.remotePort });
  t.deepEqual(client.address(), { address: accepted.remoteAddress, family: 'IPv4', port: accepted.remotePort });
  t.deepEqual([accepted.localAddress, accepted.localPort, client.remoteFamily], [HOST, client.remotePort, 'IPv4']);
});

onAll('what is written before the connection is made is sent in order', async (t, { net }) => {
  const server = net.createServer();
  const client = net.connect(await serve(t, server), HOST);
  t.teardown(() => client.destroy());
  client.write('one ');
  client.cork();
  client.write('74776f20', 'hex');
  client.end(Uint8Array.of(51));
  const [accepted] = await once(server, 'connection');
  t.is(String(await readAll(accepted)), 'one two 3');
});

onAll('a half-open socket goes on sending after its peer has ended', async (t, modules) => {
  const { client, accepted } = await pair(t, modules, {}, { allowHalfOpen: true });
  client.end('question');
  t.is(String(await readAll(accepted)), 'question');
  await new Promise(setImmediate);
  t.deepEqual([accepted.readyState, client.readyState], ['writeOnly', 'readOnly']);
  accepted.end('answer');
  t.is(String(await readAll(client)), 'answer');
});

onAll('without allowHalfOpen, a write after the peer has ended is EPIPE', async (t, modules) => {
  const { client, accepted } = await pair(t, modules);
  client.end().resume();
  await once(accepted.resume(), 'finish');
  accepted.on('error', () => {});
  await t.throwsAsync(promisify(accepted.write).call(accepted, 'late'), { code: 'EPIPE' });
});

onAll('a reader that does not read holds the writer back', async (t, modules) => {
  const { client, accepted } = await pair(t, modules);
  const data = Buffer.alloc(2 ** 24, 7);
  let isWritten = false;
  t.false(client.write(data, () => (isWritten = true)));
  await once(client.setTimeout(50), 'timeout');
  t.false(isWritten);
  t.true(accepted.bytesRead < 2 ** 18);
  client.setTimeout(0).once('drain', () => client.end());
  await once(accepted.resume(), 'end');
  t.deepEqual([isWritten, accepted.bytesRead], [true, data.length]);
});

onAll('a timeout is announced and leaves the socket open', async (t, modules) => {
  const { client, accepted } = await pair(t, modules);
  await new Promise((resolve) => client.setTimeout(20, resolve));
  t.deepEqual([client.timeout, client.destroyed], [20, false]);
  accepted.end('still here');
  t.is(String(await readAll(client)), 'still here');
});

onAll('a refused connection has the error that Node gives', async (t, modules) => {
  const port = await closedPort(t, modules);
  const client = modules.net.connect(port, HOST);
  const events = eventsOf(client);
  const message = `connect ECONNREFUSED ${HOST}:${port}`;
  t.like(await errorOf(client), { message, code: 'ECONNREFUSED', syscall: 'connect', address: HOST, port });
  t.deepEqual(await events, ['ECONNREFUSED', 'close true']);
});

onAll('a port in use has the error that Node gives', async (t, { net }) => {
  const port = await serve(t, net.createServer());
  const message = `listen EADDRINUSE: address already in use ${HOST}:${port}`;
  t.like(await errorOf(net.createServer().listen(port, HOST)), { message, code: 'EADDRINUSE', syscall: 'listen' });
});

onAll('a reset reaches the peer as ECONNRESET', async (t, modules) => {
  const { client, accepted } = await pair(t, modules);
  client.resetAndDestroy();
  t.like(await errorOf(accepted), { message: 'read ECONNRESET', code: 'ECONNRESET', syscall: 'read' });
});

onLinux('writing to a peer that has gone ends in EPIPE', async (t, modules) => {
  const { client, accepted } = await pair(t, modules, { allowHalfOpen: true });
  accepted.destroy();
  await readAll(client);
  const write = () => client.write('x', (error) => error || setImmediate(write));
  write();
  t.like(await errorOf(client), { code: 'EPIPE', syscall: 'write' });
});

onAll('a socket destroyed while it connects only closes', async (t, { net }) => {
  const client = net.connect(await serve(t, net.createServer()), HOST);
  t.deepEqual(await eventsOf(client.destroy()), ['close false']);
});

onAll('an abort signal destroys the socket', async (t, modules) => {
  const controller = new AbortController();
  const { client } = await pair(t, modules, { signal: controller.signal });
  controller.abort();
  t.is((await errorOf(client)).name, 'AbortError');
});

onAll('a server closes only when its connections have', async (t, modules) => {
  const { server, client, accepted } = await pair(t, modules);
  const order = [];
  const closed = new Promise((resolve) => server.close(() => resolve(order.push('server'))));
  t.deepEqual([server.listening, server.address()], [false, null]);
  t.is(await promisify(server.getConnections).call(server), 1);
  accepted.resume().on('end', () => order.push('connection'));
  client.end();
  await closed;
  t.deepEqual(order, ['connection', 'server']);
  await t.throwsAsync(promisify(server.close).call(server), { code: 'ERR_SERVER_NOT_RUNNING' });
});

onAll('a connection past maxConnections is dropped', async (t, modules) => {
  const { server } = await pair(t, modules);
  server.maxConnections = 1;
  const extra = modules.net.connect(server.address().port, HOST).on('error', () => {});
  t.teardown(() => extra.destroy());
  t.like((await once(server, 'drop'))[0], { localPort: server.address().port, remoteAddress: HOST });
});

onAll('pauseOnConnect reads nothing until asked', async (t, modules) => {
  const { client, accepted } = await pair(t, modules, {}, { pauseOnConnect: true });
  await once(client.end('held').setTimeout(20), 'timeout');
  t.is(accepted.bytesRead, 0);
  t.is(String(await readAll(accepted.resume())), 'held');
});

onAll('a lookup function of the caller is used, and announced', async (t, { net }) => {
  const port = await serve(t, net.createServer());
  const lookup = (name, options, done) => setImmediate(done, null, HOST, 4);
  const client = net.connect({ host: 'db.invalid', port, lookup, family: 4 });
  t.teardown(() => client.destroy());
  t.deepEqual(await new Promise((resolve) => client.on('lookup', (...all) => resolve(all))), [
    null,
    HOST,
    4,
    'db.invalid',
  ]);
  await once(client, 'connect');
});

onLinux('IPv6 works', async (t, { net }) => {
  const server = net.createServer((socket) => socket.end(`${socket.remoteFamily} ${socket.remoteAddress}`));
  t.is(String(await readAll(net.connect(await serve(t, server, '::1'), '::1'))), 'IPv6 ::1');
});

onLinux('a path is an AF_UNIX socket, and goes when its server closes', async (t, { net }) => {
  const path = join(tmpdir(), `polysock-${randomBytes(6).toString('hex')}`);
  const server = net.createServer((socket) => socket.end('local'));
  await once(server.listen(path), 'listening');
  t.is(server.address(), path);
  t.is(String(await readAll(net.connect(path))), 'local');
  await once(server.close(), 'close');
  t.like(await errorOf(net.connect(path)), { message: `connect ENOENT ${path}`, address: path });
});

onAll('bad arguments throw the errors that Node throws', async (t, { net }) => {
  t.throws(() => net.connect(70_000, HOST), { code: 'ERR_SOCKET_BAD_PORT' });
  t.throws(() => net.connect({}), { code: 'ERR_MISSING_ARGS' });
  t.throws(() => net.connect({ port: 1, host: HOST, localAddress: 'x' }), { code: 'ERR_INVALID_IP_ADDRESS' });
  t.throws(() => new net.Socket().setTimeout(-1), { code: 'ERR_OUT_OF_RANGE' });
  t.throws(() => net.createServer().listen({}), { code: 'ERR_INVALID_ARG_VALUE' });
  t.throws(() => net.createServer().listen(-1), { code: 'ERR_SOCKET_BAD_PORT' });
  const server = net.createServer();
  await serve(t, server);
  t.throws(() => server.listen(0, HOST), { code: 'ERR_SERVER_ALREADY_LISTEN' });
});

onAll('writes that fit are sent at once, so destroy does not take them back', async (t, modules) => {
  const { client, accepted } = await pair(t, modules);
  for (const text of ['head ', 'body']) client.write(text);
  t.is(client.writableLength, 0);
  client.destroy();
  t.is(String(await readAll(accepted)), 'head body');
});

onAll('no event comes amid promise reactions, however many there are', async (t, { net }) => {
  const server = net.createServer((socket) => socket.end('x'));
  const client = net.connect(await serve(t, server), HOST);
  const dawdle = async () => {
    for (let count = 0; count < 200; count++) await new Promise(process.nextTick);
  };
  await dawdle();
  t.true(client.connecting);
  await once(client, 'connect');
  await dawdle();
  t.is(String(await readAll(client)), 'x');
});

onAll('a destroyed socket can connect again', async (t, { net }) => {
  const port = await serve(
    t,
    net.createServer((socket) => socket.pipe(socket)),
  );
  const client = new net.Socket();
  for (const text of ['first', 'second']) {
    const closed = once(client, 'close');
    t.is(String(await readAll(client.connect(port, HOST).end(text))), text);
    await closed;
    client.removeAllListeners('data');
  }
});

const LOOPBACKS = [
  { address: '::1', family: 6 },
  { address: HOST, family: 4 },
];
const TWO_ADDRESSES = {
  host: 'db.invalid',
  lookup: (name, options, done) => setImmediate(done, null, LOOPBACKS),
  autoSelectFamilyAttemptTimeout: 60_000,
};

onLinux('each address of a name is tried in turn', async (t, { net }) => {
  const port = await serve(t, net.createServer());
  const client = net.connect({ ...TWO_ADDRESSES, port });
  t.teardown(() => client.destroy());
  const attempts = [];
  client.on('connectionAttempt', (address) => attempts.push(address));
  await once(client, 'connect');
  t.deepEqual([attempts, client.remoteAddress], [['::1', HOST], HOST]);
});

onLinux('when every address fails, the error has them all', async (t, modules) => {
  const port = await closedPort(t, modules);
  const error = await errorOf(modules.net.connect({ ...TWO_ADDRESSES, port }));
  t.true(error instanceof AggregateError);
  t.deepEqual([error.code, error.errors.map(({ address }) => address)], ['ECONNREFUSED', ['::1', HOST]]);
});

onAll('a closed socket knows its peer only if it was asked while open', async (t, modules) => {
  const { client, accepted } = await pair(t, modules);
  t.is(client.remoteAddress, HOST);
  await Promise.all([once(client.destroy(), 'close'), once(accepted.resume(), 'close')]);
  t.deepEqual([client.remoteAddress, accepted.remoteAddress], [HOST, undefined]);
});
