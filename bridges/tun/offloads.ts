// What a device may hand over undone. The driver cannot be asked, so that is read from the interface's features.
import { addressOf, cFunction, checked } from '../libc/libc.js';

const ioctl = cFunction('int ioctl(int, unsigned long, void *)');
const ioctlWithNumber = cFunction('int ioctl(int, unsigned long, unsigned long)');
const socket = cFunction('int socket(int, int, int)');
const close = cFunction('int close(int)');

const [TUNSETOFFLOAD, SIOCETHTOOL] = [0x400454d0, 0x8946];
const [ETHTOOL_GSTRINGS, ETHTOOL_GFEATURES, ETH_SS_FEATURES] = [0x1b, 0x3a, 4];
const [AF_INET, DATAGRAM_CLOSED_ON_EXEC] = [2, 0x80002];
const [IFREQ_SIZE, POINTER_AT] = [40, 16];
const NAME_SIZE = 32;
/** In `struct ethtool_gstrings`, and in `struct ethtool_gfeatures`, whose blocks hold 32 features each. */
const [NAME_COUNT_AT, NAMES_AT, BLOCKS_AT, BLOCK_SIZE, ACTIVE_AT] = [8, 12, 8, 16, 8];

/** The TUN_F_ bits that each feature stands for. */
const OFFLOADS: Readonly<Record<string, number>> = {
  'tx-checksum-ip-generic': 0x1,
  'tx-tcp-segmentation': 0x2,
  'tx-tcp6-segmentation': 0x4,
  'tx-tcp-ecn-segmentation': 0x8,
  'tx-udp-segmentation': 0x60,
  'tx-udp_tnl-segmentation': 0x80,
  'tx-udp_tnl-csum-segmentation': 0x100,
};

/** TUN_F_CSUM, TUN_F_TSO4 and TUN_F_TSO6. */
export const TCP_OFFLOADS = 0x7;

/** @returns the request, which the kernel has filled in */
function ethtool(name: string, size: number, ...words: number[]): Buffer {
  const action = `read the offloads of ${name}`;
  const [request, argument] = [Buffer.from(new ArrayBuffer(size)), Buffer.alloc(IFREQ_SIZE)];
  words.forEach((word, at) => request.writeUInt32LE(word, 4 * at));
  argument.write(name);
  argument.writeBigUInt64LE(addressOf(request), POINTER_AT);
  const fd = checked(socket(AF_INET, DATAGRAM_CLOSED_ON_EXEC, 0), action);
  try {
    checked(ioctl(fd, SIOCETHTOOL, argument), action);
    return request;
  } finally {
    close(fd);
  }
}

export function readOffloads(name: string): number {
  const blocks = ethtool(name, BLOCKS_AT, ETHTOOL_GFEATURES, 0).readUInt32LE(4);
  const features = ethtool(name, BLOCKS_AT + blocks * BLOCK_SIZE, ETHTOOL_GFEATURES, blocks);
  // Features are numbered otherwise in each release.
  const names = ethtool(name, NAMES_AT + 32 * blocks * NAME_SIZE, ETHTOOL_GSTRINGS, ETH_SS_FEATURES);
  let offloads = 0;
  for (let feature = 0; feature < names.readUInt32LE(NAME_COUNT_AT); feature++) {
    const active = features.readUInt32LE(BLOCKS_AT + (feature >> 5) * BLOCK_SIZE + ACTIVE_AT);
    const at = NAMES_AT + feature * NAME_SIZE;
    const [featureName] = names.toString('latin1', at, at + NAME_SIZE).split('\0');
    if (active & (1 << (feature % 32))) offloads |= OFFLOADS[featureName] ?? 0;
  }
  return offloads;
}

export function setOffloads(fd: number, offloads: number): void {
  checked(ioctlWithNumber(fd, TUNSETOFFLOAD, offloads), 'set the offloads of the device');
}
