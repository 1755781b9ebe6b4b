// Programs that keep two hosts talking in every protocol, and carry on whatever becomes of their packets.
import { bindSomewhere, nonblocking, open, setOption } from '#dist/core/probing/kit.js';
import { tolerate } from './support.js';

const PORT = 2000;
const GROUP = '224.1.2.3';
const DATA = new Uint8Array(20_000);
const buffer = new Uint8Array(8192);

/** Opens a socket that a platform may not have. */
async function prepared(os, family, type, prepare, protocol = 0) {
  if (!(family in os.constants && type in os.constants)) return undefined;
  return tolerate(() => {
    const fd = nonblocking(os, os.socket(os.constants[family], os.constants[type], protocol));
    prepare?.(fd);
    return fd;
  });
}

/** One host's share. Each `step` makes one move that never blocks. */
export class Chatter {
  streams = [];
  listeners = [];
  datagrams = [];

  constructor(os, remote, dice) {
    Object.assign(this, { os, remote, dice });
  }

  async start() {
    const { os } = this;
    for (const [family, address, port, icmp] of [
      ['AF_INET', '0.0.0.0', PORT, 1],
      ['AF_INET6', '::', PORT + 1, 58],
    ]) {
      const bind = (fd) => os.bind(fd, { address, port });
      this.listeners.push(await prepared(os, family, 'SOCK_STREAM', (fd) => (bind(fd), os.listen(fd, 4))));
      this.datagrams.push(await prepared(os, family, 'SOCK_DGRAM', bind));
      this.datagrams.push(await prepared(os, family, 'SOCK_RAW', undefined, icmp));
    }
    const [fd] = this.datagrams;
    const options = { IP_ADD_MEMBERSHIP: { multiaddr: GROUP }, IP_RECVERR: 1, IP_PKTINFO: 1, SO_BROADCAST: 1 };
    for (const [name, value] of Object.entries(options)) {
      if (name in os.constants) await tolerate(() => setOption(os, fd, name, value));
    }
    if ('SOCK_ASSOC' in os.constants) {
      const listener = nonblocking(os, open(os, 'AF_INET', 'SOCK_ASSOC'));
      os.listen(bindSomewhere(os, listener).fd, 4);
      this.listeners.push(listener);
    }
  }

  step() {
    const moves = [this.connect, this.accept, this.write, this.write, this.write, this.read, this.read, this.end];
    return tolerate(() => this.dice.pick([...moves, this.sendDatagram, this.readDatagram]).call(this));
  }

  destination() {
    const isV6 = 'AF_INET6' in this.os.constants && this.remote.addresses.length > 1 && this.dice.oneIn(2);
    const port = this.dice.oneIn(5) ? this.dice.pick([9, 2100]) : PORT + Number(isV6);
    return { family: isV6 ? 'AF_INET6' : 'AF_INET', to: { address: this.remote.addresses[Number(isV6)], port } };
  }

  async connect() {
    const { family, to } = this.destination();
    if (this.streams.length > 5) return;
    const fd = await prepared(this.os, family, this.dice.oneIn(5) ? 'SOCK_DGRAM' : 'SOCK_STREAM');
    if (fd === undefined) return;
    this.streams.push(fd);
    await this.os.connect(fd, to);
  }

  async accept() {
    this.streams.push(nonblocking(this.os, (await this.os.accept(this.dice.pick(this.listeners))).fd));
  }

  write() {
    const { os, dice } = this;
    const data = DATA.subarray(0, dice.pick([1, 100, 3000, DATA.length]));
    return os.send(dice.pick(this.streams), data, dice.oneIn(10) ? os.constants.MSG_OOB : 0);
  }

  read() {
    return this.os.recv(this.dice.pick(this.streams), buffer, this.dice.oneIn(10) ? this.os.constants.MSG_OOB : 0);
  }

  end() {
    const { os, dice, streams } = this;
    if (dice.oneIn(4)) return os.shutdown(dice.pick(streams), dice.below(3));
    return streams.length > 3 ? os.close(streams.shift()) : undefined;
  }

  sendDatagram() {
    const { os, dice } = this;
    const { family, to } = this.destination();
    const [plain, raw] = this.datagrams.slice(family === 'AF_INET' ? 0 : 2);
    if (dice.oneIn(4))
      return os.sendto(raw, Uint8Array.of(family === 'AF_INET' ? 8 : 128, 0, 0xf7, 0xff, 0, 0, 0, 0), 0, {
        ...to,
        port: 0,
      });
    if (family === 'AF_INET' && dice.oneIn(4)) to.address = dice.pick([GROUP, '10.0.0.255']);
    return os.sendto(plain, DATA.subarray(0, dice.pick([0, 50, 4000])), 0, to);
  }

  readDatagram() {
    const { os, dice } = this;
    const flags = 'MSG_ERRQUEUE' in os.constants && dice.oneIn(3) ? os.constants.MSG_ERRQUEUE : 0;
    return os.recvmsg(dice.pick(this.datagrams), { iov: [buffer] }, flags);
  }
}
