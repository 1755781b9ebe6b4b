// Makes and configures the kernel's side of a TUN or TAP device: Linux's tuntap documentation, and netdevice(7).
import { closeSync, constants, openSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { formatAddress, isV4, type Subnet, writeAddress } from '../../core/wire/address.js';
import { cFunction, checked, errno, errnoName, koffi, SystemCallError } from '../libc/libc.js';

const CLONE_DEVICE = '/dev/net/tun';
const Request = {
  TUNSETIFF: 0x400454ca,
  TUNSETOFFLOAD: 0x400454d0,
  SIOCGIFFLAGS: 0x8913,
  SIOCSIFFLAGS: 0x8914,
  SIOCSIFADDR: 0x8916,
  SIOCSIFNETMASK: 0x891c,
  SIOCGIFMTU: 0x8921,
  SIOCSIFMTU: 0x8922,
  SIOCGIFINDEX: 0x8933,
} as const;
const Flag = { UP: 0x1, TUN: 0x1, TAP: 0x2, NO_PI: 0x1000, VNET_HDR: 0x4000 } as const;
/** TUN_F_CSUM, TUN_F_TSO4 and TUN_F_TSO6. */
const ALL_OFFLOADS = 0x7;
const AF_INET = 2;
const AF_INET6 = 10;
const DATAGRAM_CLOSED_ON_EXEC = 0x80002;
const IFREQ_SIZE = 40;
/** Where the union in `struct ifreq` starts, after the name. */
const VALUE = 16;

const ioctl = cFunction('int ioctl(int, unsigned long, void *)');
const ioctlWithNumber = cFunction('int ioctl(int, unsigned long, unsigned long)');
const socket = cFunction('int socket(int, int, int)');
const close = cFunction('int close(int)');

export type DeviceKind = 'tun' | 'tap';

function interfaceRequest(name: string): Buffer {
  const request = Buffer.alloc(IFREQ_SIZE);
  request.write(name);
  return request;
}

function openCloneDevice(): number {
  try {
    return openSync(CLONE_DEVICE, constants.O_RDWR | constants.O_NONBLOCK);
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENODEV' || code === 'ENXIO') {
      const advice = `Load the driver with "modprobe tun", or start the container with "--device ${CLONE_DEVICE}".`;
      throw new UsageError(`This machine has no ${CLONE_DEVICE}. ${advice}`, { cause });
    }
    if (code !== 'EACCES' && code !== 'EPERM') throw cause;
    const advice = `Run as root, or allow it with "chmod 666 ${CLONE_DEVICE}".`;
    throw new UsageError(`You have no right to open ${CLONE_DEVICE}. ${advice}`, { cause });
  }
}

function attachFailure(number: number, kind: DeviceKind, name: string): Error {
  switch (errnoName(number)) {
    case 'EPERM':
      return new UsageError(
        `You have no right to make the device ${name}: that takes CAP_NET_ADMIN. Run as root or under "unshare -rn", ` +
          `or have root make it for you with "ip tuntap add ${name} mode ${kind} user $USER".`,
      );
    case 'EBUSY':
      return new UsageError(`The device ${name} is in use already. Choose another name.`);
    case 'EINVAL':
      return new UsageError(`${name} exists, but is not a plain ${kind.toUpperCase()} device. Choose another name.`);
    default:
      return new SystemCallError(`attach to ${name}`, number);
  }
}

/** Attaches to the device of that name, which is made if there is none. @returns its descriptor */
export function openDevice(kind: DeviceKind, name: string): number {
  // A missing koffi is reported before anything is opened.
  koffi();
  const fd = openCloneDevice();
  const request = interfaceRequest(name);
  request.writeUInt16LE((kind === 'tun' ? Flag.TUN : Flag.TAP) | Flag.NO_PI | Flag.VNET_HDR, VALUE);
  if (ioctl(fd, Request.TUNSETIFF, request) >= 0) return fd;
  const failure = attachFailure(errno(), kind, name);
  closeSync(fd);
  throw failure;
}

/** Tells the kernel whether it may hand over packets that are unsummed, or larger than the MTU. */
export function setReceiveOffloads(fd: number, enabled: boolean): void {
  checked(ioctlWithNumber(fd, Request.TUNSETOFFLOAD, enabled ? ALL_OFFLOADS : 0), 'set the offloads of the device');
}

function control(request: number, argument: Buffer, action: string, family = AF_INET): Buffer {
  const fd = checked(socket(family, DATAGRAM_CLOSED_ON_EXEC, 0), action);
  const failure = ioctl(fd, request, argument) < 0 ? new SystemCallError(action, errno()) : undefined;
  close(fd);
  // An IPv6 address that is there already is as good as one that was added.
  if (!failure || failure.code === 'EEXIST') return argument;
  if (failure.code !== 'EPERM') throw failure;
  throw new UsageError(`You have no right to ${action}: that takes CAP_NET_ADMIN. Have root do it with "ip".`);
}

export function readMtu(name: string): number {
  return control(Request.SIOCGIFMTU, interfaceRequest(name), `read the MTU of ${name}`).readInt32LE(VALUE);
}

export function setMtu(name: string, mtu: number): void {
  const request = interfaceRequest(name);
  request.writeInt32LE(mtu, VALUE);
  control(Request.SIOCSIFMTU, request, `set the MTU of ${name}`);
}

export function bringUp(name: string): void {
  const action = `bring ${name} up`;
  const request = control(Request.SIOCGIFFLAGS, interfaceRequest(name), action);
  request.writeUInt16LE(request.readUInt16LE(VALUE) | Flag.UP, VALUE);
  control(Request.SIOCSIFFLAGS, request, action);
}

export function addKernelAddress(name: string, { address, prefix }: Subnet): void {
  const action = `give ${name} the address ${formatAddress(address)}`;
  if (isV4(address)) {
    const set = (request: number, value: number): void => {
      const argument = interfaceRequest(name);
      argument.writeUInt16LE(AF_INET, VALUE);
      argument.writeUInt32BE(value, VALUE + 4);
      control(request, argument, action);
    };
    set(Request.SIOCSIFADDR, address);
    return set(Request.SIOCSIFNETMASK, 2 ** 32 - 2 ** (32 - prefix));
  }
  // struct in6_ifreq: the address, the prefix length and the interface's index.
  const argument = Buffer.alloc(IFREQ_SIZE);
  writeAddress(argument, 0, address);
  argument.writeUInt32LE(prefix, 16);
  argument.writeInt32LE(control(Request.SIOCGIFINDEX, interfaceRequest(name), action).readInt32LE(VALUE), 20);
  control(Request.SIOCSIFADDR, argument, action, AF_INET6);
}
