// One host on a link, with a test in the place of everybody else.
import { Network } from 'polysock';
import { readRecord } from '../wire/packets.js';

export const V4 = { from: '10.0.0.9', to: '10.0.0.1' };
export const V6 = { from: 'fd00::9', to: 'fd00::1' };
export const VERSIONS = [
  ['IPv4', V4],
  ['IPv6', V6],
];

export function newNetwork(t, options) {
  const network = new Network({ seed: 1, ...options });
  t.teardown(() => network.close());
  return network;
}

/** @returns a function that gives the packets which were sent since it was last called */
export function watch(network) {
  const records = [];
  network.capture((chunk) => records.push(chunk));
  records.length = 0;
  return () => records.splice(0).map(readRecord);
}

export function bench(t, networkOptions, hostOptions) {
  const network = newNetwork(t, networkOptions);
  const host = network.addHost({ personality: 'linux-6', address: ['10.0.0.1/24', 'fd00::1/64'], ...hostOptions });
  const records = [];
  network.capture((chunk) => records.push(chunk));
  records.length = 0;
  const sent = () => records.splice(0).map(readRecord);
  /** Makes a packet arrive, and gives what leaves in answer. */
  const arrives = (bytes) => {
    records.length = 0;
    host.interface().inject(bytes);
    records.shift();
    return sent();
  };
  return { network, host, os: host.spawn(), arrives, sent, drops: () => host.netstat().drops };
}

/** A UDP socket of the IP version of `address`, on the wildcard address. */
export function udpSocket(os, address, port = 0) {
  const v6 = address.includes(':');
  const fd = os.socket(v6 ? os.constants.AF_INET6 : os.constants.AF_INET, os.constants.SOCK_DGRAM, 0);
  os.bind(fd, { address: v6 ? '::' : '0.0.0.0', port });
  return fd;
}

/** The datagrams that wait on a socket. */
export async function queued(os, fd) {
  const datagrams = [];
  const buffer = Buffer.alloc(65_536);
  for (;;) {
    try {
      datagrams.push(Buffer.from(buffer.subarray(0, await os.recv(fd, buffer, os.constants.MSG_DONTWAIT))));
    } catch (error) {
      if (error.code === 'EAGAIN') return datagrams;
      throw error;
    }
  }
}

/** A connection from one process to another. */
export async function connect(client, server, address = server.host.address, port = 80) {
  const v6 = address.includes(':');
  const open = (os) => os.socket(v6 ? os.constants.AF_INET6 : os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
  const listener = open(server);
  server.bind(listener, { address: v6 ? '::' : '0.0.0.0', port });
  server.listen(listener, 5);
  const near = open(client);
  const [, { fd: far }] = await Promise.all([client.connect(near, { address, port }), server.accept(listener)]);
  await server.close(listener);
  return { near, far };
}

export async function readToEnd(os, fd) {
  const parts = [];
  const buffer = Buffer.alloc(65_536);
  for (let count; (count = await os.recv(fd, buffer)) > 0;) parts.push(Buffer.from(buffer.subarray(0, count)));
  return Buffer.concat(parts);
}

export async function sendAll(os, fd, data) {
  for (let at = 0; at < data.length;) at += await os.send(fd, data.subarray(at));
}

/** Moves `data` over a new connection, closes it, and gives what arrived. */
export async function transfer(client, server, data, address, port) {
  const { near, far } = await connect(client, server, address, port);
  const [received] = await Promise.all([
    readToEnd(server, far),
    sendAll(client, near, data).then(() => client.close(near)),
  ]);
  await server.close(far);
  return received;
}

/** Two hosts with a router between them. The far link has the given MTU. */
export function routed(t, mtu = 1500, options = {}, rightForwards = false) {
  const network = newNetwork(t, options);
  const far = network.addLink({ mtu });
  const both = (v4, v6) => (mtu < 1280 ? [v4] : [v4, v6]);
  const add = (more) => network.addHost({ personality: 'linux-6', ...more });
  const left = add({ address: ['10.0.0.1/24', 'fd00::1/64'], gateway: ['10.0.0.254', 'fd00::fe'] });
  const router = add({ address: ['10.0.0.254/24', 'fd00::fe/64'], forwarding: true });
  router.attach(far, { address: both('10.1.0.254/24', 'fd01::fe/64') });
  const right = add({
    link: far,
    address: both('10.1.0.1/24', 'fd01::1/64'),
    gateway: both('10.1.0.254', 'fd01::fe'),
    forwarding: rightForwards,
  });
  return { network, left, router, right };
}
