// SOCK_PACKET: whole frames, to and from a named device.
import { toInt } from '../../../core/abi/numbers.js';
import { UsageError } from '../../../core/base/errors.js';
import { fail, Failure, INVALID, type Outcome, type Step } from '../../../core/base/step.js';
import { READABLE } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { AddressFamily, SocketType } from '../../../core/kernel/parts.js';
import { USUAL_BAND } from '../../../core/link/driver.js';
import type { Monitor, NetworkInterface } from '../../../core/link/interface.js';
import { type ForeignName, foreignName } from '../../../core/process/marshal/address.js';
import { MessageQueue, receiveMessage } from '../../../core/socket/message-queue.js';
import type { ReceiveRequest, SendRequest } from '../../../core/socket/message.js';
import { FAMILY_SIZE, inetName, type SocketName } from '../../../core/socket/name.js';
import { pollMessages } from '../../../core/socket/readiness.js';
import { Socket, type SocketKind } from '../../../core/socket/socket.js';
import { cloneBytes, concatBytes } from '../../../core/storage/bytes.js';
import { ETHERNET_HEADER, EtherType } from '../../../core/wire/ethernet.js';
import { read16, viewOf, write16 } from '../../../core/wire/fields.js';
import { OWN } from './abi.js';

/** The address of a SOCK_PACKET socket: `struct sockaddr_pkt`. */
export interface PacketAddress {
  /** The interface's name, such as `'eth0'`. */
  device: string;
  /** The frame's type, in network byte order. Left out, the address is the plain `sockaddr` that `bind` takes. */
  protocol?: number;
  /** In a result, the kind of link, such as ARPHRD_ETHER. */
  hardware?: number;
}

const SOCKADDR_SIZE = 16;
const SOCKADDR_PKT_SIZE = 18;
const LONGEST_NAME = 13;
const TYPE_AT = 12;

const swap = (short: number): number => ((short & 0xff) << 8) | (short >>> 8);

function encode({ device, protocol, hardware = 0 }: PacketAddress): Uint8Array {
  const bytes = new Uint8Array(protocol === undefined ? SOCKADDR_SIZE : SOCKADDR_PKT_SIZE);
  viewOf(bytes).setUint16(0, toInt(hardware), true);
  new TextEncoder().encodeInto(device, bytes.subarray(FAMILY_SIZE, FAMILY_SIZE + LONGEST_NAME));
  if (protocol !== undefined) viewOf(bytes).setUint16(SOCKADDR_SIZE, toInt(protocol), true);
  return bytes;
}

function deviceName(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes.subarray(FAMILY_SIZE, SOCKADDR_SIZE)).split('\0')[0];
}

export const packetAddresses: AddressFamily = {
  family: 'SOCK_PACKET',
  encode(given) {
    if (!('device' in given)) return undefined;
    if (typeof given.device !== 'string') throw new UsageError('Malformed address. A device is a name such as "eth0".');
    return encode(given as PacketAddress);
  },
  decode: (bytes): PacketAddress => ({
    device: deviceName(bytes),
    protocol: viewOf(bytes).getUint16(SOCKADDR_SIZE, true),
    hardware: viewOf(bytes).getUint16(0, true),
  }),
};

/** The loopback has Ethernet headers too. A link that carries bare packets is taken for PPP, which shows none. */
function headerLength(device: NetworkInterface): number {
  return device.ethernet || device.isLoopback ? ETHERNET_HEADER : 0;
}

function frameOf(device: NetworkInterface, bytes: Uint8Array): Uint8Array {
  if (!device.isLoopback) return cloneBytes(bytes);
  const frame = concatBytes([new Uint8Array(ETHERNET_HEADER), bytes]);
  write16(frame, TYPE_AT, EtherType.IPV4);
  return frame;
}

export class PacketSocket extends Socket {
  declare readonly kernel: Kernel;
  readonly inbox = new MessageQueue();
  band = USUAL_BAND;
  private device: NetworkInterface | undefined = undefined;
  private isSending = false;

  constructor(kernel: Kernel, kind: SocketKind, protocol: number) {
    super(kernel, kind, protocol);
    this.options.sendBuffer = kernel.limits.udpSendBuffer;
    this.options.receiveBuffer = kernel.limits.udpReceiveBuffer;
    kernel.routes.monitors = [...kernel.routes.monitors, this.monitor];
  }

  bind(name: SocketName): Outcome<void> {
    const device = name.length === SOCKADDR_SIZE ? this.deviceOf(name) : INVALID;
    if (device instanceof Failure) return device;
    return device.isUp ? void (this.device = device) : fail('ENETDOWN');
  }

  connect(): Failure {
    return fail('EOPNOTSUPP');
  }

  /** The frame is neither checked nor completed. */
  send({ data, flags, to }: SendRequest): Outcome<number> {
    if (flags !== 0) return INVALID;
    if (!to) return fail('ENOTCONN');
    const device = to.length < SOCKADDR_SIZE ? INVALID : this.deviceOf(to);
    if (device instanceof Failure) return device;
    if (data.length > device.driver.mtu + headerLength(device)) return fail('EMSGSIZE');
    const frame = data.drain();
    if (!device.isWorking || frame.length < headerLength(device)) return data.length;
    this.isSending = true;
    device.transmit(device.isLoopback ? frame.subarray(ETHERNET_HEADER) : frame, undefined, undefined, this.band);
    this.isSending = false;
    return data.length;
  }

  receive(request: ReceiveRequest): Step<number> {
    return this.device?.isUp === false ? fail('ENETDOWN') : receiveMessage(this, request);
  }

  shutdown(): Failure {
    return fail('ENOTCONN');
  }

  localName(): SocketName {
    return inetName(0, 0);
  }

  remoteName(): SocketName {
    return inetName(0, 0);
  }

  bytesToRead(): Failure {
    return INVALID;
  }

  poll(): number {
    return pollMessages(this, true);
  }

  protected close(): void {
    const { routes } = this.kernel;
    routes.monitors = routes.monitors.filter((monitor) => monitor !== this.monitor);
    this.inbox.flush(this.kernel);
  }

  private deviceOf(name: SocketName): Outcome<NetworkInterface> {
    const wanted = 'bytes' in name ? deviceName((name as ForeignName).bytes) : undefined;
    return this.kernel.routes.interfaces.find((device) => device.name === wanted) ?? fail('ENODEV');
  }

  /** Only ETH_P_ALL also sees what the host sends. */
  private readonly monitor: Monitor = (device, bytes, isOutgoing) => {
    const { inbox, kernel } = this;
    const type = device.ethernet ? read16(bytes, TYPE_AT) : EtherType.IPV4;
    const isWanted = this.protocol === swap(OWN.ETH_P_ALL) || (!isOutgoing && this.protocol === swap(type));
    if (!isWanted || (isOutgoing && this.isSending) || (this.device ?? device) !== device) return;
    const cost = bytes.length + SOCKADDR_PKT_SIZE;
    if (inbox.cost + cost > this.options.receiveBuffer) return kernel.counters.drop('receive-buffer-full');
    const hardware = device.ethernet ? OWN.ARPHRD_ETHER : device.isLoopback ? OWN.ARPHRD_LOOPBACK : OWN.ARPHRD_PPP;
    const from = foreignName(packetAddresses.family, encode({ device: device.name, protocol: swap(type), hardware }));
    inbox.add({ data: frameOf(device, bytes), from, cost });
    this.wake(READABLE);
  };
}

export const packetSockets: SocketType = {
  family: 'AF_INET',
  type: 'SOCK_PACKET',
  protocol: 'any',
  privileged: true,
  create: (kernel, kind, protocol) =>
    protocol === 0 ? fail('EPROTONOSUPPORT') : new PacketSocket(kernel, kind, protocol),
};
