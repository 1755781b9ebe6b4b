// The room that control messages take.
import type { Abi } from './abi.js';

export function align({ layout }: Abi, size: number): number {
  return Math.ceil(size / layout.cmsgAlignment) * layout.cmsgAlignment;
}

export function controlHeaderSize({ headers }: Abi): number {
  return headers.structure('cmsghdr').size;
}

/** CMSG_LEN. */
export function controlLength(abi: Abi, dataLength: number): number {
  return align(abi, controlHeaderSize(abi)) + dataLength;
}

/** CMSG_SPACE. */
export function controlSpace(abi: Abi, dataLength: number): number {
  return controlLength(abi, align(abi, dataLength));
}
