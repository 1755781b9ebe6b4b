/**
 * Attaches a host to a TUN or TAP device, so that the Linux kernel is its peer.
 * @module polysock/tun
 */
import { randomInt } from 'node:crypto';
import { z } from 'zod';
import { UsageError } from '../../core/base/errors.js';
import { validate } from '../../core/base/validate.js';
import { Taps } from '../../core/link/taps.js';
import {
  type Addresses,
  ADDRESSES,
  gatewaysWithin,
  INTERFACE_NAME,
  interfaceSubnets,
} from '../../core/network/addressing.js';
import { FAULTS, type Faults } from '../../core/network/faults.js';
import { Host } from '../../core/network/host.js';
import { MTU } from '../../core/network/link.js';
import { formatAddress, isV4, type Subnet } from '../../core/wire/address.js';
import { TunDevice } from './device.js';
import { TunDriver } from './driver.js';
import { FaultyWire } from './faulty-wire.js';
import { type DeviceKind, KernelDevice } from './kernel-device.js';

export type { TunDevice };

/** What `attachTun` and `attachTap` take. */
export interface DeviceOptions {
  /** The device's name, in the kernel and on the host. It is made unless it exists. */
  name: string;
  /** The host's address on that link, such as `'10.9.0.2/24'`, or several. */
  address?: Addresses;
  /** The kernel's address on that link, or one for each IP version. If it is given, the device is also brought up. */
  kernelAddress?: Addresses;
  /** The host's router for all other subnets: one address, or one for each IP version. */
  gateway?: Addresses;
  /** Sets the device's MTU. By default the host takes the one that the device has. */
  mtu?: number;
  /** Whether checksums and segmentation are left undone where both sides can do without. Default true. */
  offload?: boolean;
  /** Makes packets suffer in both directions, as on a virtual link. Nothing is offloaded then. */
  faults?: Faults;
}

const DEVICE_OPTIONS = z.strictObject({
  name: INTERFACE_NAME,
  address: ADDRESSES.optional(),
  kernelAddress: ADDRESSES.optional(),
  gateway: ADDRESSES.optional(),
  mtu: MTU.optional(),
  offload: z.boolean().optional(),
  faults: FAULTS.optional(),
});

/** Locally administered (IEEE 802), with the rest drawn, because the device may be bridged to others. */
const LOCAL_MAC = 0x0200_0000_0000;

/** Attaches `host` to a TUN device, which carries IP packets. Its network must have `clock: 'real'`. */
export function attachTun(host: Host, options: DeviceOptions): TunDevice {
  return attach('tun', host, options);
}

/** Attaches `host` to a TAP device, which carries Ethernet frames. Its network must have `clock: 'real'`. */
export function attachTap(host: Host, options: DeviceOptions): TunDevice {
  return attach('tap', host, options);
}

function checkHost(host: Host, name: string): void {
  if (!(host instanceof Host)) throw new UsageError('The first argument must be a host from network.addHost().');
  host.network.checkOpen();
  host.checkNameIsFree(name);
  if (host.kernel.scheduler.isVirtual) {
    throw new UsageError("A real device needs a real clock. Make the network with new Network({ clock: 'real' }).");
  }
}

function kernelSubnets(addresses: Addresses, mtu: number, ofHost: readonly Subnet[]): Subnet[] {
  const subnets = interfaceSubnets(addresses, mtu);
  if (subnets.filter(({ address }) => isV4(address)).length > 1) {
    throw new UsageError('kernelAddress takes one IPv4 address. Add others with "ip address add".');
  }
  const shared = subnets.find(({ address }) => ofHost.some((own) => own.address === address));
  if (shared) throw new UsageError(`The host and the kernel cannot both have ${formatAddress(shared.address)}.`);
  return subnets;
}

function attach(kind: DeviceKind, host: Host, options: DeviceOptions): TunDevice {
  const checked = validate('device', DEVICE_OPTIONS, options);
  const { name, address = [], kernelAddress = [], gateway = [], faults } = checked;
  const offload = checked.offload !== false && !faults;
  checkHost(host, name);
  const { kernel } = host;
  const kernelDevice = new KernelDevice(kind, name);
  try {
    const mtu = checked.mtu ?? kernelDevice.link.mtu;
    const subnets = host.subnetsFor(address, mtu);
    const gateways = gatewaysWithin(subnets, gateway);
    const ofKernel = kernelSubnets(kernelAddress, mtu, subnets);
    // A router passes packets on as they are, so it needs them summed and cut to size.
    kernelDevice.configure(mtu, ofKernel, offload && !kernel.ipInput.forwards);
    const mac = kind === 'tap' ? LOCAL_MAC + randomInt(2 ** 40) : undefined;
    // A faulty wire does its own capturing.
    const driver = new TunDriver(kernel, faults ? new Taps() : kernel.taps, kernelDevice, mtu, mac, offload);
    const wire = faults && new FaultyWire(host, driver, faults);
    const device = kernel.routes.addInterface(name, wire?.hostPort ?? driver);
    wire?.plugInto(device);
    host.configure(device, subnets, gateways);
    return new TunDevice(device, driver, wire, kernel.routes, host.network.closeListeners);
  } catch (error) {
    kernelDevice.close();
    throw error;
  }
}
