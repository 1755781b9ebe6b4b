// The header that comes before each packet on a device with IFF_VNET_HDR (Virtio 1.2 section 5.1.6).
import type { Offload } from '../../core/link/driver.js';
import { checksum } from '../../core/wire/checksum.js';
import { write16 } from '../../core/wire/fields.js';

export const VIRTIO_HEADER = 10;

const NEEDS_CHECKSUM = 1;
const DATA_VALID = 2;
const Segmentation = { NONE: 0, TCP_V4: 1, TCP_V6: 4 } as const;
const Field = { FLAGS: 0, SEGMENTATION: 1, HEADERS: 2, SEGMENT_SIZE: 4, SUM_START: 6, SUM_OFFSET: 8 } as const;

/**
 * Fills in the header at the front of `message`, which the packet follows.
 * @param ipStart where IP starts in that packet
 */
export function writeVirtioHeader(message: Buffer, ipStart: number, offload: Offload | undefined): void {
  message.fill(0, 0, VIRTIO_HEADER);
  if (!offload) return;
  const transportStart = ipStart + offload.transportStart;
  message[Field.FLAGS] = NEEDS_CHECKSUM;
  message.writeUInt16LE(transportStart, Field.SUM_START);
  message.writeUInt16LE(offload.checksumOffset, Field.SUM_OFFSET);
  if (offload.segmentSize === 0) return;
  const isV4 = message[VIRTIO_HEADER + ipStart] >>> 4 === 4;
  const tcpHeaderLength = (message[VIRTIO_HEADER + transportStart + 12] >>> 4) * 4;
  message[Field.SEGMENTATION] = isV4 ? Segmentation.TCP_V4 : Segmentation.TCP_V6;
  message.writeUInt16LE(transportStart + tcpHeaderLength, Field.HEADERS);
  message.writeUInt16LE(offload.segmentSize, Field.SEGMENT_SIZE);
}

/** Whether the kernel vouches for the packet that follows the header at `at`. */
export function isVouchedFor(messages: Buffer, at: number): boolean {
  return (messages[at + Field.FLAGS] & (NEEDS_CHECKSUM | DATA_VALID)) !== 0;
}

/** Computes a checksum that the kernel left to the device, for those who see the packet's bytes. */
export function finishChecksum(messages: Buffer, at: number, packet: Uint8Array): void {
  if (!(messages[at + Field.FLAGS] & NEEDS_CHECKSUM)) return;
  const start = messages.readUInt16LE(at + Field.SUM_START);
  const field = start + messages.readUInt16LE(at + Field.SUM_OFFSET);
  write16(packet, field, checksum(packet, start, packet.length) || 0xffff);
}
