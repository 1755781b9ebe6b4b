// Host settings, named as the files under /proc/sys. Each takes a number, a list of numbers, or the file's text.
import { z } from 'zod';
import type { Setting, Tuning } from '../../core/kernel/parts.js';
import { UdpBudget } from './udp-socket.js';

const PAGE_SIZE = 4096;
const LARGEST_BUFFER = 2 ** 30;
const LONGEST_SECONDS = 2_147_483;
const RTO_MAX_MS = 120_000;
const LINEAR_SYN_TIMEOUTS = 4;

function toNumbers(given: unknown): unknown[] {
  if (typeof given !== 'string') return Array.isArray(given) ? given : [given];
  return given.trim() === '' ? [] : given.trim().split(/\s+/).map(Number);
}

function sysctl(count: number, [min, max]: readonly [number, number], tune: (...values: number[]) => Tuning): Setting {
  const expected = `expected ${count === 1 ? 'a whole number' : `${count} whole numbers`} from ${min} to ${max}`;
  const fits = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
  return z
    .unknown()
    .transform(toNumbers)
    .refine((values) => values.length === count && values.every(fits), expected)
    .transform((values) => tune(...(values as number[])));
}

const size = (tune: (bytes: number) => Tuning['limits']): Setting =>
  sysctl(1, [1, LARGEST_BUFFER], (bytes) => ({ limits: tune(bytes) }));
const seconds = (limit: string): Setting =>
  sysctl(1, [1, LONGEST_SECONDS], (time) => ({ limits: { [limit]: 1000 * time } }));
const number = (limit: string, min: number, max: number): Setting =>
  sysctl(1, [min, max], (value) => ({ limits: { [limit]: value } }));

/** The count stands for the time that it would take with plain doubling. `connect` gives up at the next SYN due. */
function synTimeoutMs(retries: number): number {
  const wait = (doublings: number): number => Math.min(1000 * 2 ** Math.max(0, doublings), RTO_MAX_MS);
  let [allowed, due] = [0, 0];
  for (let sent = 0; sent <= retries; sent++) allowed += wait(sent);
  for (let sent = 0; due < allowed; sent++) due += wait(sent - LINEAR_SYN_TIMEOUTS);
  return due;
}

export const SETTINGS: Readonly<Record<string, Setting>> = {
  'file-max': number('openFiles', 1, 2 ** 31 - 1),
  nofile: number('descriptors', 3, 2 ** 20),
  somaxconn: number('backlog', 1, 2 ** 31 - 1),
  max_dgram_qlen: number('unixDatagramQueue', 1, 2 ** 31 - 1),
  rmem_default: size((bytes) => ({
    udpReceiveBuffer: bytes,
    unixStreamReceiveBuffer: bytes,
    unixDatagramReceiveBuffer: bytes,
  })),
  wmem_default: size((bytes) => ({ udpSendBuffer: bytes, unixStreamBuffer: bytes, unixDatagramBuffer: bytes })),

  ip_default_ttl: sysctl(1, [1, 255], (ttl) => ({ limits: { tcpTtl: ttl, udpTtl: ttl, icmpTtl: ttl } })),
  ip_local_port_range: sysctl(2, [1, 65_535], (ephemeralPortFirst, ephemeralPortLast) => ({
    limits: { ephemeralPortFirst, ephemeralPortLast },
  })),
  ip_no_pmtu_disc: sysctl(1, [0, 3], (mode) =>
    mode === 0 ? {} : { quirks: { 'udp-over-path-mtu': 'fragments', 'tcp-path-mtu-discovery': false } },
  ),
  ip_unprivileged_port_start: number('unprivilegedPortFirst', 0, 65_535),
  bindv6only: sysctl(1, [0, 1], (isOn) => ({ quirks: { 'ipv6-v6only-default': isOn === 1 } })),

  udp_mem: sysctl(3, [0, 2 ** 31 - 1], (min, _pressure, max) => ({
    limits: { udpMemory: min * PAGE_SIZE },
    apply: (kernel) => void (kernel.state(UdpBudget).ceiling = max * PAGE_SIZE),
  })),
  udp_rmem_min: number('udpReceiveReserve', 1, LARGEST_BUFFER),
  // What UDP sends is never charged to udp_mem, so the kernel too only keeps this number.
  udp_wmem_min: size(() => ({})),

  tcp_fin_timeout: seconds('finWait2Ms'),
  tcp_keepalive_time: seconds('keepaliveIdleMs'),
  tcp_keepalive_intvl: seconds('keepaliveIntervalMs'),
  tcp_keepalive_probes: number('keepaliveProbes', 1, 255),
  tcp_max_syn_backlog: number('halfOpen', 1, 2 ** 31 - 1),
  tcp_retries2: number('retransmits', 1, 255),
  tcp_syn_retries: sysctl(1, [1, 127], (retries) => ({ limits: { connectTimeoutMs: synTimeoutMs(retries) } })),
  tcp_rmem: sysctl(3, [1, LARGEST_BUFFER], (_min, tcpReceiveBuffer, tcpReceiveBufferGrowth) => ({
    limits: { tcpReceiveBuffer, tcpReceiveBufferGrowth },
  })),
  tcp_wmem: sysctl(3, [1, LARGEST_BUFFER], (_min, tcpSendBuffer, tcpSendBufferGrowth) => ({
    limits: { tcpSendBuffer, tcpSendBufferGrowth },
  })),
};
