// A suite that knows nothing of polysock. Each runner's file declares these as its tests.
const assert = require('node:assert');
const dgram = require('node:dgram');
const dns = require('node:dns');
const { once } = require('node:events');
const { readFileSync } = require('node:fs');
const http = require('node:http');
const http2 = require('node:http2');
const https = require('node:https');
const net = require('node:net');
const { text } = require('node:stream/consumers');
const tls = require('node:tls');

const keys = JSON.parse(readFileSync(process.env.KEYS, 'utf8'));
const trust = { host: 'localhost', ca: keys.cert };
const greet = (request, response) => response.end('hello');

async function asked(server, ask) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    assert.strictEqual(await ask(server.address().port), 'hello');
  } finally {
    server.close();
  }
}

const bodyOf = async (request) => text((await once(request, 'response'))[0]);

module.exports = {
  net: () =>
    asked(
      net.createServer((socket) => socket.end('hello')),
      (port) => text(net.connect(port)),
    ),
  tls: () =>
    asked(
      tls.createServer(keys, (socket) => socket.end('hello')),
      (port) => text(tls.connect(port, trust)),
    ),
  http: () => asked(http.createServer(greet), (port) => bodyOf(http.get({ port }))),
  https: () => asked(https.createServer(keys, greet), (port) => bodyOf(https.get({ port, ...trust }))),
  fetch: () => asked(http.createServer(greet), async (port) => (await fetch(`http://localhost:${port}`)).text()),
  http2: () =>
    asked(http2.createSecureServer(keys, greet), async (port) => {
      const session = http2.connect(`https://localhost:${port}`, trust);
      return text(session.request()).finally(() => session.close());
    }),
  async names() {
    assert.strictEqual((await dns.promises.lookup('localhost', 4)).address, '127.0.0.1');
    await assert.rejects(dns.promises.lookup('nowhere.invalid'), { code: 'ENOTFOUND' });
    await assert.rejects(new dns.promises.Resolver().resolveMx('nowhere.invalid'), { code: 'ENOTFOUND' });
  },
  async 'the real server is out of reach'() {
    await assert.rejects(text(net.connect(process.env.REAL_PORT, '127.0.0.1')), { code: 'ECONNREFUSED' });
  },
  // xnu's net.inet.udp.maxdgram is 9216.
  async 'a large datagram fails as on macOS'() {
    const socket = dgram.createSocket('udp4');
    const error = await new Promise((sent) => socket.send(Buffer.alloc(10_000), 9, '127.0.0.1', sent));
    socket.close();
    assert.deepStrictEqual([process.env.POLYSOCK_PLATFORM, error?.code], ['darwin', 'EMSGSIZE']);
  },
};
