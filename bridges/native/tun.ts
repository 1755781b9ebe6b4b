// A TUN device without offloads, so that packets come out as a wire would carry them.
import { closeSync, constants, openSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { cFunction, checked } from '../libc/libc.js';
import { machineHeaders } from './headers.js';

const ioctl = cFunction('int ioctl(int, unsigned long, void *)');

const CLONE_DEVICE = '/dev/net/tun';
const [TUNSETIFF, TUNSETIFINDEX] = [0x400454ca, 0x400454da];
const BARE_IP = 0x1001;
const IFREQ = machineHeaders.structure('ifreq');

export function checkTunIsThere(): void {
  try {
    closeSync(openSync(CLONE_DEVICE, 'r+'));
  } catch (cause) {
    throw new UsageError(`For faults, rules and captures, native needs the right to open ${CLONE_DEVICE}.`, { cause });
  }
}

/** Makes a device in the calling thread's namespace. It lasts as long as the descriptor that is returned. */
export function openTun(name: string, index: number): number {
  const fd = openSync(CLONE_DEVICE, constants.O_RDWR | constants.O_NONBLOCK);
  const request = IFREQ.pack({ ifr_flags: BARE_IP });
  IFREQ.fields.ifr_name.bytesIn(request).set(Buffer.from(name));
  checked(ioctl(fd, TUNSETIFINDEX, Int32Array.of(index)), 'number a TUN device');
  checked(ioctl(fd, TUNSETIFF, request), 'make a TUN device');
  return fd;
}
