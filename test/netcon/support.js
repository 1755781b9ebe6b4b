import { stage } from '../support/stage.js';

export const FIRST = { net: 1, host: '02:00:00:00:00:01' };
export const SECOND = { net: 1, host: '02:00:00:00:00:02' };
export const EVERYONE = 'ff:ff:ff:ff:ff:ff';

/** Two NetCon hosts on one Ethernet: `os` at FIRST and `peer` at SECOND. */
export function netcon(t, network) {
  return stage(t, 'netcon', { peer: 'netcon', ...network });
}

export const ns = (os) => os.socket(os.constants.AF_NS, os.constants.SOCK_DGRAM, 0);

export function bound(os, port, fd = ns(os)) {
  os.bind(fd, { port });
  return fd;
}
