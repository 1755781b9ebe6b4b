// A test plays the peer of one host, segment by segment, with an encoder that shares no code with the stack.
import { definePersonality, Network } from 'polysock';
import { ip, join, pattern, pseudoHeader, readRecord, TCP, u16, u32, withChecksum } from '../wire/packets.js';

/** Just below the wrap, so that every dialogue crosses it. */
const HOST_START = 2 ** 32 - 50;
const PEER_START = 2 ** 32 - 20;
export const PEER = { address: '10.0.0.9', port: 9 };
export const HOST = { address: '10.0.0.1', port: 80 };
const MSS = 1000;
const FLAGS = Object.entries({ S: 2, F: 1, R: 4, P: 8, A: 16, U: 32 });
const STREAM = pattern(70_000);

/** The peer's bytes between two of its relative sequence numbers. */
export const stream = (start, end) => STREAM.subarray(start - 1, end - 1);

/** The numbers that the RFCs recommend, without any platform's refinements. */
function byTheRfcs({ limits, quirks }) {
  return definePersonality({
    name: 'rfc',
    extends: 'linux-6',
    limits: { rtoMinMs: 1000, rtoSlopMs: 0, delayedAckMs: 200, tcpSendBuffer: 2 ** 20, ...limits },
    quirks: { 'tcp-quick-ack': false, 'tcp-tail-loss-probe': false, 'tcp-congestion-control': 'newreno', ...quirks },
  });
}

function encodeOptions({ mss, shift, sackPermitted, sack, timestamp }) {
  const parts = [];
  if (mss !== undefined) parts.push([2, 4], u16(mss));
  if (shift !== undefined) parts.push([1, 3, 3, shift]);
  if (sackPermitted) parts.push([1, 1, 4, 2]);
  if (timestamp !== undefined) parts.push([1, 1, 8, 10], u32(timestamp), u32(0));
  if (sack) parts.push([1, 1, 5, 2 + 8 * sack.length], ...sack.flat().map((edge) => u32(HOST_START + edge)));
  return join(...parts);
}

/** `text` is flags, then a relative sequence number or range, then perhaps `ack N`: `'PA 1:101 ack 1'`. */
function encode(text, { window = 65_535, urgent = 0, port = PEER.port, ...options } = {}) {
  const [, letters, start, end = start, ack] = /^(\w*) (-?\d+)(?::(\d+))?(?: ack (-?\d+))?$/.exec(text);
  const flags = FLAGS.reduce((sum, [letter, bit]) => sum + (letters.includes(letter) ? bit : 0), 0);
  const tail = encodeOptions(options);
  const segment = join(
    [...u16(port), ...u16(HOST.port), ...u32(PEER_START + Number(start))],
    u32(ack === undefined ? 0 : HOST_START + Number(ack)),
    [(20 + tail.length) << 2, flags, ...u16(window), 0, 0, ...u16(urgent)],
    tail,
    start === end ? [] : stream(Number(start), Number(end)),
  );
  const route = { from: PEER.address, to: HOST.address };
  return ip(route, TCP, withChecksum(segment, 16, pseudoHeader(route, TCP, segment.length)));
}

function decode({ payload, bytes }, time) {
  const dataAt = (payload[12] >> 4) * 4;
  const relative = (at, origin) => (payload.readUInt32BE(at) - origin) | 0;
  const segment = { time, packet: bytes, window: payload.readUInt16BE(14), urgent: payload.readUInt16BE(18) };
  for (let at = 20; at < dataAt; at += payload[at] > 1 ? payload[at + 1] : 1) {
    const [kind, length] = payload.subarray(at);
    if (kind === 2) segment.mss = payload.readUInt16BE(at + 2);
    if (kind === 3) segment.shift = payload[at + 2];
    if (kind === 4) segment.sackPermitted = true;
    if (kind === 8) segment.echo = payload.readUInt32BE(at + 6);
    for (let edge = at + 2; kind === 5 && edge < at + length; edge += 8) {
      (segment.sack ??= []).push([relative(edge, PEER_START), relative(edge + 4, PEER_START)]);
    }
  }
  // PSH is the sender's own choice (RFC 9293 section 3.9.1.2), so it is left out.
  const letters = FLAGS.flatMap(([letter, bit]) => (payload[13] & bit && letter !== 'P' ? letter : [])).join('');
  const start = payload.readUInt32BE(4) === 0 && letters === 'RA' ? 'zero' : relative(4, HOST_START);
  const range = payload.length > dataAt ? `${start}:${start + payload.length - dataAt}` : start;
  segment.text = `${letters} ${range}${letters.includes('A') ? ` ack ${relative(8, PEER_START)}` : ''}`;
  return segment;
}

export class Dialogue {
  /** Every segment that the host has sent. */
  log = [];
  #seen = 0;

  constructor(t, personality = {}) {
    const network = (this.network = new Network({ seed: 1 }));
    t.teardown(() => network.close());
    this.t = t;
    this.host = network.addHost({
      personality: byTheRfcs(personality),
      address: `${HOST.address}/24`,
      initialSequence: HOST_START,
    });
    this.os = this.host.spawn();
    this.constants = this.os.constants;
    this.fd = this.os.socket(this.constants.AF_INET, this.constants.SOCK_STREAM, 0);
    this.os.bind(this.fd, HOST);
    network.capture((record) => {
      const packet = record.length > 24 && readRecord(record);
      if (packet.from === HOST.address && packet.protocol === TCP) this.log.push(decode(packet, network.now()));
    });
  }

  get last() {
    return this.log.at(-1);
  }

  get state() {
    return this.host.netstat().sockets.find(({ remote }) => remote)?.state ?? 'CLOSED';
  }

  arrives(text, fields) {
    this.host.interface().inject(encode(text, fields));
    return this;
  }

  /** Asserts that exactly these segments have left since the last look; with none, that there was silence. */
  leaves(...expected) {
    this.t.deepEqual(
      this.take().map(({ text }) => text),
      expected,
    );
    return this;
  }

  take() {
    return this.log.slice(this.#seen, (this.#seen = this.log.length));
  }

  /** Lets time pass, and gives each segment that left meanwhile as `[milliseconds from now, text]`. */
  async during(milliseconds) {
    const start = this.network.now();
    await this.network.sleep(milliseconds);
    return this.take().map(({ time, text }) => [time - start, text]);
  }

  set(level, name, value) {
    this.os.setsockopt(this.fd, this.constants[level], this.constants[name], value);
  }

  /** The name of the pending error, if there is one. */
  error() {
    const { SOL_SOCKET, SO_ERROR } = this.constants;
    const errno = this.os.getsockopt(this.fd, SOL_SOCKET, SO_ERROR);
    return Object.keys(this.constants).find((name) => /^E[A-Z]+$/.test(name) && this.constants[name] === errno);
  }

  send(length, flags) {
    return this.os.send(this.fd, new Uint8Array(length), flags);
  }

  async read(length = 70_000, flags = 0) {
    const buffer = Buffer.alloc(length);
    return buffer.subarray(0, await this.os.recv(this.fd, buffer, flags | this.constants.MSG_DONTWAIT));
  }

  shutdown() {
    this.os.shutdown(this.fd, this.constants.SHUT_WR);
    return this;
  }

  /** Reaches SYN_SENT. */
  async startConnecting() {
    const { os, fd, constants } = this;
    os.fcntl(fd, constants.F_SETFL, constants.O_NONBLOCK);
    await this.t.throwsAsync(os.connect(fd, PEER), { code: 'EINPROGRESS' });
    return this.leaves('S 0');
  }

  /** Reaches ESTABLISHED. `fields` are those of the peer's SYN. */
  async establish(fields) {
    await this.startConnecting();
    return this.arrives('SA 0 ack 1', { mss: MSS, ...fields }).leaves('A 1 ack 1');
  }
}

export const established = (t, fields, personality) => new Dialogue(t, personality).establish(fields);

/** The texts of `count` full segments in a row. */
export function segments(start, count, size = MSS) {
  return Array.from({ length: count }, (_, index) => `A ${start + index * size}:${start + (index + 1) * size} ack 1`);
}
