// The pcap file format (draft-ietf-opsawg-pcap), little-endian, with times in microseconds.
import { ETHERNET_HEADER, EtherType, writeEthernetHeader } from '../wire/ethernet.js';
import { viewOf } from '../wire/fields.js';

const MAGIC = 0xa1b2c3d4;
const FILE_HEADER = 24;
const RECORD_HEADER = 16;
const SNAP_LENGTH = 262_144;
const LINKTYPE_ETHERNET = 1;

export function pcapHeader(): Uint8Array {
  const header = new Uint8Array(FILE_HEADER);
  const view = viewOf(header);
  view.setUint32(0, MAGIC, true);
  view.setUint16(4, 2, true);
  view.setUint16(6, 4, true);
  view.setUint32(16, SNAP_LENGTH, true);
  view.setUint32(20, LINKTYPE_ETHERNET, true);
  return header;
}

/** A file has one link type, so a bare IP packet gets an Ethernet header with zero addresses. */
export function pcapRecord(epochMs: number, bytes: Uint8Array, isFrame: boolean): Uint8Array {
  const length = bytes.length + (isFrame ? 0 : ETHERNET_HEADER);
  const record = new Uint8Array(RECORD_HEADER + length);
  const view = viewOf(record);
  view.setUint32(0, Math.floor(epochMs / 1000), true);
  view.setUint32(4, Math.floor((epochMs % 1000) * 1000), true);
  view.setUint32(8, length, true);
  view.setUint32(12, length, true);
  if (!isFrame) {
    writeEthernetHeader(record.subarray(RECORD_HEADER), 0, 0, bytes[0] >>> 4 === 6 ? EtherType.IPV6 : EtherType.IPV4);
  }
  record.set(bytes, record.length - bytes.length);
  return record;
}
