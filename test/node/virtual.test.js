// What only the stand-ins can do: several hosts, virtual time, and the quirks of a platform.
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import nodeHttp from 'node:http';
import test from 'ava';
import { nodeModules } from 'polysock/node';
import { newNetwork } from '../ip/bench.js';
import { errorOf, HOST, pair, readAll, serve, standIn } from './both.js';

function twoHosts(t, options, personality = 'linux-6') {
  const network = newNetwork(t, options);
  const [web, laptop] = ['web', 'laptop'].map((name, index) => {
    const host = network.addHost({ name, personality, address: `10.0.0.${index + 1}` });
    return { host, ...nodeModules(host.spawn()) };
  });
  return { network, web, laptop };
}

for (const personality of ['linux', 'freebsd', 'darwin', 'solaris', 'linux-2.0', 'mvs']) {
  test(`${personality} serves HTTP by its name, over a slow link that loses packets`, async (t) => {
    const { network, web, laptop } = twoHosts(t, { latency: 100, loss: 0.05 }, personality);
    const page = 'x'.repeat(200_000);
    await once(web.http.createServer((_, response) => response.end(page)).listen(80), 'listening');
    const [response] = await once(laptop.http.get('http://web/'), 'response');
    t.is(String(await readAll(response)), page);
    t.true(network.now() >= 400 && network.link.counters.lost > 0);
  });
}

test('a listener without an address takes IPv4 clients in mapped form', async (t) => {
  const { web, laptop } = twoHosts(t, {}, 'freebsd');
  const server = web.net.createServer((socket) => socket.end(socket.remoteAddress)).listen(80);
  t.deepEqual(server.address(), { address: '::', family: 'IPv6', port: 80 });
  t.is(String(await readAll(laptop.net.connect(80, 'web'))), '::ffff:10.0.0.2');
});

test('a timeout counts virtual time, from the last activity', async (t) => {
  const modules = standIn(t, 'linux-6');
  const { client, accepted } = await pair(t, modules);
  const start = modules.network.now();
  client.resume().setTimeout(3_600_000);
  await modules.network.sleep(1_000_000);
  accepted.write('x');
  await once(client, 'timeout');
  t.is(modules.network.now() - start, 4_600_000);
});

test('keepalive finds a peer that has crashed', async (t) => {
  const { web, laptop } = twoHosts(t);
  web.net.createServer().listen(80);
  const client = laptop.net.connect({ host: 'web', port: 80, keepAlive: true, keepAliveInitialDelay: 60_000 });
  await once(client, 'connect');
  web.host.crash();
  t.like(await errorOf(client), { code: 'ETIMEDOUT', syscall: 'read' });
});

test('an error names the platform and its quirk in its cause', async (t) => {
  const socket = standIn(t, 'freebsd').dgram.createSocket('udp4');
  const error = await new Promise((resolve) => socket.send(Buffer.alloc(10_000), 9, HOST, resolve));
  t.like(error, { code: 'EMSGSIZE', cause: { errno: 40, personality: 'freebsd', quirk: 'send-udp-size' } });
});

for (const personality of ['linux-6', 'freebsd', 'illumos']) {
  test(`${personality}: multicast reaches a member on another host`, async (t) => {
    const { web, laptop } = twoHosts(t, {}, personality);
    const member = web.dgram.createSocket('udp4');
    await once(member.bind(5353), 'listening');
    member.addMembership('224.0.0.251');
    laptop.dgram.createSocket('udp4').send('hello', 5353, '224.0.0.251');
    t.is((await once(member, 'message'))[1].address, '10.0.0.2');
  });
}

test('a server outlives a failed accept', async (t) => {
  const { os, net } = standIn(t, 'linux');
  const server = net.createServer((socket) => socket.end('served'));
  const port = await serve(t, server);
  os.failNext('accept', 'ENOBUFS');
  const client = net.connect(port, HOST);
  t.like(await errorOf(server), { code: 'ENOBUFS', syscall: 'accept' });
  t.is(String(await readAll(client)), 'served');
});

test('nothing reaches the real network', async (t) => {
  const { net, http } = standIn(t, 'linux-6');
  t.is((await errorOf(net.connect(80, 'nowhere.invalid'))).code, 'ENOTFOUND');
  t.throws(() => http.get(`http://${HOST}:1/`, { agent: new nodeHttp.Agent() }), { message: /own network/ });
  t.throws(() => nodeModules({}), { name: 'UsageError' });
});

for (const clock of ['virtual', 'real']) {
  test(`on a ${clock} clock, Node stays alive for a timeout but not for an unreferenced server`, (t) => {
    const program = `
      import { Network } from 'polysock';
      import { nodeModules } from 'polysock/node';
      const { net } = nodeModules(new Network({ clock: '${clock}' }).addHost().spawn());
      net.createServer((socket) => socket.unref()).listen(80).unref();
      const client = net.connect(80).setTimeout(20, () => client.end('', () => console.log('timed out')));
    `;
    const options = { encoding: 'utf8', timeout: 60_000 };
    const { status, stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', program], options);
    t.deepEqual([status, stdout], [0, 'timed out\n']);
  });
}

for (const [type, group, wanted, other] of [
  ['udp4', '232.1.2.3', '10.0.0.2', '10.0.0.3'],
  ['udp6', 'ff35::1', 'fd00::2', 'fd00::3'],
]) {
  test(`a ${type} socket hears only the source whose group it has joined`, async (t) => {
    const network = newNetwork(t);
    const [member, ...senders] = [1, 2, 3].map((number) => {
      const host = network.addHost({ personality: 'freebsd', address: [`10.0.0.${number}/24`, `fd00::${number}/64`] });
      return nodeModules(host.spawn()).dgram.createSocket(type);
    });
    await once(member.bind(5000), 'listening');
    member.addSourceSpecificMembership(wanted, group);
    const heard = once(member, 'message');
    for (const sender of senders.reverse()) await new Promise((sent) => sender.send('news', 5000, group, sent));
    t.is((await heard)[1].address, wanted);
    t.throws(() => member.dropSourceSpecificMembership(other, group), { code: 'EADDRNOTAVAIL' });
    t.throws(() => member.addSourceSpecificMembership(7, group), { code: 'ERR_INVALID_ARG_TYPE' });
  });
}
