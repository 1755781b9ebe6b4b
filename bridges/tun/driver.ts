import type { Kernel } from '../../core/kernel/kernel.js';
import type { Driver, Offload } from '../../core/link/driver.js';
import type { Taps } from '../../core/link/taps.js';
import { ETHERNET_HEADER, type MacAddress } from '../../core/wire/ethernet.js';
import { IPV6_HEADER, LARGEST_LENGTH_FIELD } from '../../core/wire/ip.js';
import { cFunction, errno, errnoName } from '../libc/libc.js';
import type { KernelDevice } from './kernel-device.js';
import { finishChecksum, isVouchedFor, VIRTIO_HEADER, writeVirtioHeader } from './virtio-header.js';

const LARGEST_MESSAGE = VIRTIO_HEADER + ETHERNET_HEADER + IPV6_HEADER + LARGEST_LENGTH_FIELD;
/** A turn ends after so many packets or bytes, so that programs get to empty their sockets. */
const PACKETS_PER_TURN = 64;
const BYTES_PER_TURN = 256 * 1024;

const read = cFunction('intptr_t read(int, void *, size_t)');
const write = cFunction('intptr_t write(int, const void *, size_t)');

/** Takes what the kernel sends, which is only borrowed. */
export interface Receiver {
  receive(bytes: Uint8Array, verified: boolean): void;
}

/** Moves packets between an interface and the descriptor of a TUN or TAP device. */
export class TunDriver implements Driver {
  private readonly inbound = Buffer.alloc(BYTES_PER_TURN + LARGEST_MESSAGE);
  private readonly outbound = Buffer.alloc(LARGEST_MESSAGE);

  constructor(
    private readonly kernel: Kernel,
    private readonly taps: Taps,
    private readonly device: KernelDevice,
    readonly mtu: number,
    readonly mac: MacAddress | undefined,
    private readonly offloads: boolean,
  ) {}

  /** A capture should show packets as a wire would carry them. */
  get offloadsChecksums(): boolean {
    return this.offloads && !this.taps.isCapturing;
  }

  get offloadsSegmentation(): boolean {
    return this.offloadsChecksums;
  }

  /** @param vanished called if someone deletes the device */
  start(receiver: Receiver, vanished: () => void): void {
    this.device.watch(() => this.receive(receiver), vanished);
  }

  transmit(bytes: Uint8Array, _nextHop: unknown, offload: Offload | undefined): boolean {
    const { outbound, kernel } = this;
    const isFrame = this.mac !== undefined;
    // A delayed packet may outlive the descriptor.
    if (!this.device.isOpen) return true;
    this.taps.record(bytes, isFrame);
    outbound.set(bytes, VIRTIO_HEADER);
    writeVirtioHeader(outbound, isFrame ? ETHERNET_HEADER : 0, offload);
    if (write(this.device.fd, outbound, VIRTIO_HEADER + bytes.length) >= 0) return true;
    const code = errnoName(errno());
    if (code === 'EAGAIN' || code === 'ENOBUFS' || code === 'ENOMEM') return false;
    // Otherwise the kernel refused the packet, or its side of the device is down or gone.
    kernel.counters.drop(code === 'EINVAL' ? 'malformed' : 'interface-down');
    return true;
  }

  close(): void {
    this.device.close();
  }

  private receive(receiver: Receiver): void {
    const { inbound, taps } = this;
    const { scheduler } = this.kernel;
    for (let count = 0, at = 0; this.device.isOpen && count < PACKETS_PER_TURN && at < BYTES_PER_TURN; count++) {
      const length = read(this.device.fd, inbound.subarray(at), LARGEST_MESSAGE);
      if (length < VIRTIO_HEADER) break;
      const end = at + Math.min(length, LARGEST_MESSAGE);
      const packet = new Uint8Array(inbound.buffer, inbound.byteOffset + at + VIRTIO_HEADER, end - at - VIRTIO_HEADER);
      const verified = isVouchedFor(inbound, at);
      if (taps.isCapturing) {
        finishChecksum(inbound, at, packet);
        taps.record(packet, this.mac !== undefined);
      }
      scheduler.deliver({ run: () => receiver.receive(packet, verified) });
      at = (end + 7) & ~7;
    }
    scheduler.settle();
  }
}
