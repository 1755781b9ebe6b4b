// Runs one test on Node's real modules, which are the judge, and on those of polysock/node.
import dgram from 'node:dgram';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import test from 'ava';
import { Network } from 'polysock';
import { nodeModules } from 'polysock/node';

export const HOST = '127.0.0.1';

const REAL = { net, dgram, tls, http, https, connector: (tlsOptions) => tlsOptions };
const STAND_INS = [
  ['linux-6', 'virtual'],
  ['linux-6', 'real'],
  ['freebsd', 'virtual'],
  ['darwin', 'virtual'],
  ['illumos', 'virtual'],
];

export function standIn(t, personality, options) {
  const network = new Network({ seed: 1, ...options });
  t.teardown(() => network.close());
  const os = network.addHost({ personality }).spawn();
  return { network, os, ...nodeModules(os) };
}

function declare(title, body, standIns, runsOnNode) {
  if (runsOnNode) test(`${title} [node]`, (t) => body(t, REAL));
  for (const [personality, clock] of standIns) {
    test(`${title} [${personality}, ${clock} clock]`, (t) => body(t, standIn(t, personality, { clock })));
  }
}

/** For what holds on every platform. */
export const onAll = (title, body) => declare(title, body, STAND_INS, true);

/** For what Node does on Linux. */
export const onLinux = (title, body) => declare(title, body, STAND_INS.slice(0, 2), process.platform === 'linux');

/** Starts a server on a free port of the loopback, and ends it and its connections with the test. */
export async function serve(t, server, host = HOST) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  t.teardown(() => {
    for (const socket of sockets) socket.destroy();
    if (server.listening) server.close();
  });
  await once(server.listen(0, host), 'listening');
  return server.address().port;
}

/** Both ends of a connection. */
export async function pair(t, { net }, clientOptions, serverOptions) {
  const server = net.createServer(serverOptions);
  const port = await serve(t, server);
  const client = net.connect({ host: HOST, port, ...clientOptions });
  t.teardown(() => client.destroy());
  const [[accepted]] = await Promise.all([once(server, 'connection'), once(client, 'connect')]);
  return { server, client, accepted };
}

/** The names of a socket's events, in order, once it has closed. */
export function eventsOf(socket, names = ['connect', 'ready', 'data', 'end', 'finish', 'error']) {
  const seen = [];
  for (const name of names) socket.on(name, (detail) => seen.push(name === 'error' ? detail.code : name));
  return new Promise((resolve) => socket.on('close', (hadError) => resolve([...seen, `close ${hadError}`])));
}

export const errorOf = async (emitter) => (await once(emitter, 'error'))[0];

/** What a stream gives until its end, leaving its other direction open. */
export async function readAll(stream) {
  const chunks = [];
  await once(
    stream.on('data', (chunk) => chunks.push(chunk)),
    'end',
  );
  return Buffer.concat(chunks);
}
