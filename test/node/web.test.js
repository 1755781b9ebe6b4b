// Node's own TLS and HTTP, and undici, over the sockets.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import test from 'ava';
import { generate } from 'selfsigned';
import { Agent, fetch } from 'undici';
import { errorOf, HOST, onAll, readAll, serve, standIn } from './both.js';

const altNames = [
  { type: 2, value: 'web.test' },
  { type: 7, ip: HOST },
];
const { private: key, cert } = await generate([{ name: 'commonName', value: 'web.test' }], {
  keyType: 'ec',
  algorithm: 'sha256',
  extensions: [{ name: 'subjectAltName', altNames }],
});
const BODY = randomBytes(300_000);

function echo(request, response) {
  response.setHeader('x-seen', `${request.method} ${request.url} from ${request.socket.remoteAddress}`);
  request.pipe(response);
}

/** Starts an echo server, and gives the module and options that reach it. */
async function web(t, modules, scheme, handler = echo) {
  const module = modules[scheme];
  const server = module.createServer({ key, cert }, handler);
  const url = `${scheme}://${HOST}:${await serve(t, server)}/path`;
  const agent = new module.Agent({ keepAlive: true, ca: cert });
  t.teardown(() => agent.destroy());
  return { server, url, request: (options) => module.request(url, { agent, ...options }) };
}

for (const scheme of ['http', 'https']) {
  onAll(`${scheme}: a large body is streamed there and back`, async (t, modules) => {
    const { request } = await web(t, modules, scheme);
    const [response] = await once(request({ method: 'POST' }).end(BODY), 'response');
    t.deepEqual([response.statusCode, response.headers['x-seen']], [200, `POST /path from ${HOST}`]);
    t.true(BODY.equals(await readAll(response)));
  });

  onAll(`${scheme}: a connection is kept for the next request, and closed with its server`, async (t, modules) => {
    const { server, request } = await web(t, modules, scheme);
    const reused = [];
    for (let count = 0; count < 3; count++) {
      const outgoing = request().end();
      await readAll((await once(outgoing, 'response'))[0]);
      reused.push(outgoing.reusedSocket);
    }
    t.deepEqual(reused, [false, true, true]);
    await once(server.close(), 'close');
  });

  onAll(`${scheme}: a server that hangs up gives ECONNRESET`, async (t, modules) => {
    const { request } = await web(t, modules, scheme, ({ socket }) => socket.destroy());
    t.like(await errorOf(request().end()), { code: 'ECONNRESET', message: 'socket hang up' });
  });

  onAll(`${scheme}: a request that gets no answer times out`, async (t, modules) => {
    const { request } = await web(t, modules, scheme, () => {});
    const outgoing = request({ timeout: 30 }).end();
    await once(outgoing, 'timeout');
    t.is((await errorOf(outgoing.destroy(new Error('gave up')))).message, 'gave up');
  });

  onAll(`${scheme}: fetch works through undici`, async (t, modules) => {
    const { url } = await web(t, modules, scheme);
    const dispatcher = new Agent({ connect: modules.connector({ ca: cert }) });
    t.teardown(() => dispatcher.destroy());
    const response = await fetch(url, { method: 'PUT', body: BODY, dispatcher });
    t.is(response.headers.get('x-seen'), `PUT /path from ${HOST}`);
    t.true(BODY.equals(Buffer.from(await response.arrayBuffer())));
  });
}

onAll('fetch names the cause when the connection is refused', async (t, modules) => {
  const { server, url } = await web(t, modules, 'http');
  await once(server.close(), 'close');
  const dispatcher = new Agent({ connect: modules.connector() });
  t.is((await t.throwsAsync(fetch(url, { dispatcher }))).cause.code, 'ECONNREFUSED');
});

onAll('an upgrade hands over the socket', async (t, modules) => {
  const { server, request } = await web(t, modules, 'http');
  server.on('upgrade', (_, socket) => {
    socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n');
    socket.pipe(socket);
  });
  const [, socket] = await once(request({ headers: { connection: 'upgrade', upgrade: 'echo' } }).end(), 'upgrade');
  t.is(String(await readAll(socket.end('raw bytes'))), 'raw bytes');
});

onAll('tls: the certificate is checked, and a protocol agreed', async (t, { tls }) => {
  const server = tls.createServer({ key, cert, ALPNProtocols: ['b'] }, (socket) => socket.pipe(socket));
  const port = await serve(t, server);
  const client = tls.connect({ host: HOST, port, ca: cert, servername: 'web.test', ALPNProtocols: ['a', 'b'] });
  await once(client, 'secureConnect');
  t.deepEqual([client.authorized, client.alpnProtocol, client.remotePort], [true, 'b', port]);
  t.true(BODY.equals(await readAll(client.end(BODY))));
});

onAll('tls: a certificate that is not trusted, or is for another name, is refused', async (t, { tls }) => {
  const port = await serve(t, tls.createServer({ key, cert }));
  t.is((await errorOf(tls.connect(port, HOST))).code, 'DEPTH_ZERO_SELF_SIGNED_CERT');
  const misnamed = tls.connect(port, HOST, { ca: cert, servername: 'other.test' });
  t.is((await errorOf(misnamed)).code, 'ERR_TLS_CERT_ALTNAME_INVALID');
});

onAll('tls: a plain connection can turn secure halfway', async (t, { net, tls }) => {
  const server = net.createServer((plain) => {
    plain.once('data', () => {
      plain.write('go ahead');
      const secure = new tls.TLSSocket(plain, { isServer: true, key, cert });
      secure.pipe(secure);
    });
  });
  const plain = net.connect(await serve(t, server), HOST);
  plain.write('STARTTLS');
  await once(plain, 'data');
  const client = tls.connect({ socket: plain, ca: cert, servername: 'web.test' });
  t.true(client instanceof tls.TLSSocket && !client.allowHalfOpen);
  t.true(BODY.equals(await readAll(client.end(BODY))));
});

test('https: the virtual clock waits for TLS, and its timeouts count virtual time', async (t) => {
  const modules = standIn(t, 'linux-6');
  const handler = (request, response) => request.method === 'POST' && echo(request, response);
  const { request } = await web(t, modules, 'https', handler);
  const posted = request({ method: 'POST', timeout: 50 }).on('timeout', () => t.fail());
  t.true(BODY.equals(await readAll((await once(posted.end(BODY), 'response'))[0])));
  const start = modules.network.now();
  const unanswered = request({ timeout: 3_600_000, agent: false, ca: cert }).end();
  await once(unanswered, 'timeout');
  t.true(Math.abs(modules.network.now() - start - 3_600_000) < 100);
  await errorOf(unanswered.destroy());
});
