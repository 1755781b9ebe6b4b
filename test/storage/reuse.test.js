// Memory that is pooled or borrowed must never show one owner's bytes to another.
import test from 'ava';
import fc from 'fast-check';
import { Network } from 'polysock';
import { ByteRing } from '#dist/core/storage/byte-ring.js';
import { Tape } from '#dist/core/storage/store.js';
import { sharedViewOf } from '#dist/core/wire/fields.js';
import { PacketArena } from '#dist/core/wire/packet-arena.js';

const SEEDED = { seed: 1, numRuns: 30 };
const size = fc.oneof(fc.constantFrom(1, 64, 2048), fc.integer({ min: 1, max: 5000 }), fc.constant(70_000));
const numbered = (length, first) => Uint8Array.from({ length }, (_, index) => first + 7 * index);

test('twenty rings that fill, lend and drain in any order each keep their own bytes', (t) => {
  const action = fc.constantFrom('append', 'append', 'drain', 'drain', 'take', 'lend');
  const steps = fc.array(fc.tuple(fc.nat(19), action, size, fc.nat(60)), { maxLength: 200, size: 'max' });
  const holds = (plan) => {
    const queues = Array.from({ length: 20 }, () => ({ ring: new ByteRing(), model: Buffer.alloc(0) }));
    const lent = [];
    for (const [turn, [which, what, length, headers]] of plan.entries()) {
      const queue = queues[which];
      const { ring, model } = queue;
      if (what === 'append') {
        const packet = numbered(headers + length, turn);
        ring.append(packet, headers, length);
        queue.model = Buffer.concat([model, packet.subarray(headers)]);
        continue;
      }
      const count = what === 'drain' ? model.length : Math.min(length, model.length);
      const copy = Buffer.alloc(count);
      ring.copyOut(0, copy, 0, count);
      if (!copy.equals(model.subarray(0, count))) return false;
      if (what === 'lend' && count > 0) lent.push([ring.lend(0, count), copy]);
      ring.discard(count);
      queue.model = model.subarray(count);
    }
    return lent.every(([views, copy]) => Buffer.concat(views).equals(copy));
  };
  t.notThrows(() => fc.assert(fc.property(steps, holds), SEEDED));
});

/** Keeps what was lent from each page, and compares that when the page is replaced, as a pipe would see it. */
class WatchedTape extends Tape {
  loans = [];
  passed = 0;
  replaced = 0;
  isIntact = true;

  constructor() {
    super(new ArrayBuffer(16_384), 256);
  }

  pass(count) {
    const before = this.replaced;
    for (this.passed += count; this.passed - this.replaced >= 1024; this.replaced += 1024) {
      this.replace(this.replaced % this.size, 1024);
    }
    return this.replaced - before;
  }

  giveBack() {
    this.replace(0, this.size);
    this.passed = this.replaced = 0;
  }

  replace(start, length) {
    const isInside = ([at]) => at >= start && at < start + length;
    this.isIntact &&= this.loans.every(([at, byte]) => this.bytes[at] === byte);
    this.loans = this.loans.filter((loan) => !isInside(loan));
    this.bytes.fill(0, start, start + length);
  }
}

test('a ring keeps its bytes on and off a tape, and writes over none that it has passed there', (t) => {
  const action = fc.constantFrom('append', 'append', 'append', 'take', 'take', 'drain', 'move', 'leave');
  const steps = fc.array(fc.tuple(action, fc.integer({ min: 1, max: 6000 })), { maxLength: 150, size: 'max' });
  let wraps = 0;
  const holds = (plan) => {
    const [ring, tape] = [new ByteRing(), new WatchedTape()];
    let model = Buffer.alloc(0);
    for (const [turn, [what, length]] of plan.entries()) {
      if (what === 'append') {
        ring.append(numbered(length, turn), 0, length);
        model = Buffer.concat([model, numbered(length, turn)]);
      } else if (what === 'move') {
        if (!ring.isOnTape) ring.moveTo(tape);
      } else if (what === 'leave') {
        if (length % 4 === 0) ring.leaveTape();
      } else if (model.length > 0) {
        const count = what === 'drain' ? model.length : Math.min(length, model.length);
        const views = ring.stretches(0, count);
        if (!Buffer.concat(views).equals(model.subarray(0, count))) return false;
        for (const view of ring.isOnTape ? views : [])
          view.forEach((byte, at) => tape.loans.push([view.byteOffset + at, byte]));
        if (ring.isOnTape && views.length > 1) wraps++;
        ring.discard(count);
        model = model.subarray(count);
      }
    }
    tape.giveBack();
    return tape.isIntact;
  };
  t.notThrows(() => fc.assert(fc.property(steps, holds), SEEDED));
  t.true(wraps > 10);
});

test('the packets of one burst never overlap, and each has a view of its own bytes', (t) => {
  const bursts = fc.array(fc.array(size, { maxLength: 6 }), { maxLength: 40, size: 'max' });
  const holds = (plan) => {
    const arena = new PacketArena();
    return plan.every((lengths) => {
      arena.reset();
      const packets = lengths.map((length, index) => {
        const packet = arena.allocate(length).fill(index);
        sharedViewOf(packet).setUint8(length - 1, 100 + index);
        return packet;
      });
      return packets.every((packet, index) => {
        const expected = Buffer.alloc(lengths[index], index).fill(100 + index, lengths[index] - 1);
        return expected.equals(packet) && sharedViewOf(packet).getUint8(0) === expected[0];
      });
    });
  };
  t.notThrows(() => fc.assert(fc.property(bursts, holds), SEEDED));
});

test('datagrams that wait on many sockets stay whole while other traffic comes and goes', async (t) => {
  const network = new Network({ seed: 1 });
  t.teardown(() => network.close());
  const os = network.addHost({ personality: 'linux-6' }).spawn();
  const { AF_INET, AF_UNIX, SOCK_DGRAM, SOCK_STREAM, MSG_PEEK } = os.constants;
  const sender = os.socket(AF_INET, SOCK_DGRAM, 0);
  const [near, far] = os.socketpair(AF_UNIX, SOCK_STREAM, 0);
  const receivers = Array.from({ length: 12 }, (_, index) => {
    const receiver = { fd: os.socket(AF_INET, SOCK_DGRAM, 0), to: { address: '127.0.0.1', port: 100 + index } };
    os.bind(receiver.fd, receiver.to);
    return { ...receiver, waiting: [] };
  });
  const receive = async (fd, flags) => {
    const buffer = new Uint8Array(4000);
    return buffer.subarray(0, await os.recv(fd, buffer, flags));
  };
  for (let turn = 0; turn < 400; turn++) {
    const { fd, to, waiting } = receivers[turn % receivers.length];
    if (turn % 5 < 3 || waiting.length === 0) {
      waiting.push(numbered([0, 64, 64, 3000][turn % 4], turn));
      await os.sendto(sender, waiting.at(-1), 0, to);
    } else {
      t.deepEqual(await receive(fd, MSG_PEEK), waiting[0]);
      await os.send(near, numbered(100, ~turn));
      await receive(far);
      t.deepEqual(await receive(fd), waiting.shift());
    }
  }
});
