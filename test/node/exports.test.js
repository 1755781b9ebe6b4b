// The stand-ins have all that the running Node has, in the forms in which programs use it.
import dgram from 'node:dgram';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { inherits } from 'node:util';
import test from 'ava';
import { nodeModules } from 'polysock/node';
import { errorOf, HOST, onAll, pair, readAll, serve, standIn } from './both.js';

test("each module has every export of Node's, and each class every member", (t) => {
  const ours = standIn(t, 'linux-6');
  for (const [name, module] of Object.entries({ net, dgram, tls, http, https })) {
    for (const [key, value] of Object.entries(module).filter(([key]) => !key.startsWith('_'))) {
      t.is(typeof ours[name][key], typeof value, `${name}.${key}`);
      // These would use the real network, and say so.
      if (['WebSocket', 'BoundSocket'].includes(key)) t.throws(() => new ours[name][key](), { name: 'UsageError' });
      else if (/^[A-Z]/.test(key))
        for (const member of Reflect.ownKeys(value.prototype ?? {})) t.true(member in ours[name][key].prototype);
    }
  }
});

onAll('classes work without new, and under util.inherits', async (t, { net, http }) => {
  function Greeter() {
    net.Server.call(this, (socket) => socket.end('HTTP/1.1 200 OK\r\n\r\nhello').resume());
  }
  inherits(Greeter, net.Server);
  const port = await serve(t, new Greeter());
  t.regex(String(await readAll(net.Socket().connect(port, HOST))), /hello$/);
  const [response] = await once(new http.ClientRequest({ host: HOST, port }).end(), 'response');
  t.is(String(await readAll(response)), 'hello');
  t.true(response.socket instanceof net.Socket && !(response.socket instanceof Greeter));
});

onAll('writes that fit are sent before destroy, and onread fills its own buffer', async (t, modules) => {
  const pieces = [];
  const onread = {
    buffer: Buffer.alloc(4),
    callback: (count, buffer) => pieces.push(buffer.toString('utf8', 0, count)),
  };
  const { client, accepted } = await pair(t, modules, { onread }, { noDelay: true });
  for (const word of ['one', 'two', 'three']) accepted.write(word);
  accepted.destroy();
  await once(client, 'end');
  t.is(pieces.join(''), 'onetwothree');
});

const ANONYMOUS = { ciphers: 'aNULL:@SECLEVEL=0', maxVersion: 'TLSv1.2', rejectUnauthorized: false };

onAll(
  'a TLS socket may end before its handshake, and an early TLS error goes to the request',
  async (t, { tls, https }) => {
    const port = await serve(
      t,
      tls.createServer(ANONYMOUS, (socket) => socket.on('error', () => {}).resume()),
    );
    const early = tls.connect({ host: HOST, port, ...ANONYMOUS }).on('error', () => {});
    await new Promise((closed) => early.on('close', closed).resume().end());
    const createConnection = (options) => tls.connect(options);
    const { code } = await errorOf(https.get({ host: HOST, port, maxVersion: 'TLSv1.1', createConnection }));
    t.regex(code, /^(ERR_SSL_NO_PROTOCOLS_AVAILABLE|EPROTO)$/);
  },
);

if ('isBlockList' in net.BlockList) {
  onAll('a block list keeps a socket from connecting', async (t, { net }) => {
    const blockList = new net.BlockList();
    blockList.addAddress(HOST);
    t.is((await errorOf(net.connect({ host: HOST, port: 1, blockList }))).code, 'ERR_IP_BLOCKED');
  });
}

test("a refused connection has the platform's error as its cause, for each address", async (t) => {
  const { net } = standIn(t, 'freebsd');
  // FreeBSD's <sys/errno.h>.
  const refused = { code: 'ECONNREFUSED', cause: { errno: 61, personality: 'freebsd' } };
  t.like(await errorOf(net.connect(1, HOST)), refused);
  t.like((await errorOf(net.connect(1, 'localhost'))).errors, [refused, refused]);
});

test('writableAll lets another user connect to a path', async (t) => {
  const { os, net } = standIn(t, 'linux-6');
  const other = nodeModules(os.host.spawn({ uid: 1000 }));
  net.createServer((socket) => socket.end('open')).listen({ path: '/open', writableAll: true });
  net.createServer().listen('/closed');
  t.is(String(await readAll(other.net.connect('/open'))), 'open');
  t.is((await errorOf(other.net.connect('/closed'))).code, 'EACCES');
});

test('a process takes more connections than the usual limit on open files', async (t) => {
  const { net } = standIn(t, 'darwin');
  const server = net.createServer();
  const port = await serve(t, server);
  for (let count = 0; count < 1100; count++)
    await Promise.all([once(server, 'connection'), once(net.connect(port, HOST), 'connect')]);
  t.is(await new Promise((counted) => server.getConnections((_, count) => counted(count))), 1100);
});

test('on a virtual clock, an address that does not answer is given up for the next', async (t) => {
  const { network, net } = standIn(t, 'linux-6');
  const silent = network.addHost({ address: '10.0.0.9' });
  const port = await serve(t, net.createServer());
  silent.crash();
  const lookup = (_name, _options, done) =>
    done(
      null,
      ['10.0.0.9', HOST].map((address) => ({ address, family: 4 })),
    );
  await once(net.connect({ host: 'both', port, lookup, autoSelectFamilyAttemptTimeout: 100 }), 'connect');
  t.true(network.now() <= 100);
});
