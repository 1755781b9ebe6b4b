// The kernel's side of a TUN or TAP device: Linux's tuntap documentation.
import { closeSync, constants, openSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import type { Subnet } from '../../core/wire/address.js';
import { cFunction, checked, errno, errnoName, koffi, SystemCallError } from '../libc/libc.js';
import { addAddress, findLink, ipv6AddressesOf, type KernelLink, removeAddress, setMtu, setUp } from './kernel-link.js';
import { readOffloads, setOffloads, TCP_OFFLOADS } from './offloads.js';
import { VIRTIO_HEADER } from './virtio-header.js';

const CLONE_DEVICE = '/dev/net/tun';
const [TUNSETIFF, TUNGETVNETHDRSZ, TUNSETVNETHDRSZ] = [0x400454ca, 0x800454d7, 0x400454d8];
const Flag = { tun: 0x1, tap: 0x2, NO_PI: 0x1000, VNET_HDR: 0x4000 } as const;
const [IFREQ_SIZE, FLAGS_AT] = [40, 16];

const ioctl = cFunction('int ioctl(int, unsigned long, void *)');

export type DeviceKind = 'tun' | 'tap';
type Framing = Pick<KernelLink, 'hasPacketInfo' | 'hasVirtioHeader'>;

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
function attach(kind: DeviceKind, name: string, { hasPacketInfo, hasVirtioHeader }: Framing): number {
  const fd = openCloneDevice();
  const request = Buffer.alloc(IFREQ_SIZE);
  request.write(name);
  request.writeUInt16LE(
    Flag[kind] | (hasPacketInfo ? 0 : Flag.NO_PI) | (hasVirtioHeader ? Flag.VNET_HDR : 0),
    FLAGS_AT,
  );
  if (ioctl(fd, TUNSETIFF, request) >= 0) return fd;
  const failure = attachFailure(errno(), kind, name);
  closeSync(fd);
  throw failure;
}

/** Devices that were there before, and would outlive this process with its settings. */
const borrowed = new Set<KernelDevice>();
const returnAll = (): void => borrowed.forEach((device) => device.close());

/** A device that this process is attached to. One that was there before is left as it was found. */
export class KernelDevice {
  readonly fd: number;
  /** The interface before anything was changed. */
  readonly link: KernelLink;
  isOpen = true;
  private readonly undoings: (() => void)[] = [];
  private watcher: { close(): void } | undefined = undefined;

  constructor(
    private readonly kind: DeviceKind,
    name: string,
  ) {
    // A missing koffi is reported before anything is opened.
    koffi();
    const found = findLink(name);
    this.fd = attach(kind, name, { hasPacketInfo: false, hasVirtioHeader: true });
    const link = found ?? findLink(name);
    if (!link) {
      closeSync(this.fd);
      throw new UsageError(`The kernel gave the device ${name} another name. Choose another.`);
    }
    this.link = link;
    if (found && borrowed.add(this).size === 1) process.on('exit', returnAll);
  }

  /** @param offloads whether the kernel may hand over packets that are unsummed, or larger than the MTU */
  configure(mtu: number, addresses: readonly Subnet[], offloads: boolean): void {
    const { fd, link, undoings } = this;
    const headerSize = new Int32Array(1);
    checked(ioctl(fd, TUNGETVNETHDRSZ, headerSize), 'read the header size of the device');
    checked(ioctl(fd, TUNSETVNETHDRSZ, Int32Array.of(VIRTIO_HEADER)), 'set the header size of the device');
    undoings.push(() => ioctl(fd, TUNSETVNETHDRSZ, headerSize));

    const offloadsFound = borrowed.has(this) ? readOffloads(link.name) : 0;
    setOffloads(fd, offloads ? TCP_OFFLOADS : 0);
    undoings.push(() => setOffloads(fd, offloadsFound));

    // An interface loses these when it goes down, or its MTU is too small for them.
    for (const subnet of ipv6AddressesOf(link)) undoings.push(() => addAddress(link, subnet));
    if (mtu !== link.mtu) {
      setMtu(link, mtu);
      undoings.push(() => setMtu(link, link.mtu));
    }
    if (addresses.length > 0 && !link.isUp) {
      setUp(link, true);
      undoings.push(() => setUp(link, false));
    }
    for (const subnet of addresses) if (addAddress(link, subnet)) undoings.push(() => removeAddress(link, subnet));
  }

  /** @param vanished called if someone deletes the device */
  watch(readable: () => void, vanished: () => void): void {
    // koffi calls back outside Node's callback scope, where no promise would settle and no exception would be seen.
    // It also passes libuv's status first, which its typings leave out.
    const watcher = koffi().node.poll(this.fd, { readable: true }, (status: unknown) => {
      setImmediate(typeof status === 'number' && status < 0 ? vanished : readable);
    });
    // Only a waiting call keeps Node alive.
    watcher.unref();
    this.watcher = watcher;
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.watcher?.close();
    if (!borrowed.delete(this)) return closeSync(this.fd);
    if (borrowed.size === 0) process.off('exit', returnAll);
    for (const undo of this.undoings.reverse()) ifStillPossible(undo);
    closeSync(this.fd);
    ifStillPossible(() => this.restoreFraming());
  }

  /** Only attaching sets it. */
  private restoreFraming(): void {
    const { kind, link } = this;
    if (findLink(link.name)?.index === link.index) closeSync(attach(kind, link.name, link));
  }
}

/** Meanwhile someone may have deleted the device or taken it, or this process may have given up its rights. */
function ifStillPossible(undo: () => void): void {
  try {
    undo();
  } catch (error) {
    if (!(error instanceof SystemCallError || error instanceof UsageError)) throw error;
  }
}
