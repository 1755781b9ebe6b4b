// The moves that the probes of addresses and datagrams have in common.
import type { InetAddress } from '../abi/values.js';
import { bindSomewhere, type Endpoint, open, receiveText, setOption, status, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';

export const ANY = '0.0.0.0';
export const LOOPBACK = '127.0.0.1';

export function hasIpv6(os: Probed): boolean {
  return 'IPV6_V6ONLY' in os.constants;
}

/** Turns flags on, and gives the descriptor back. */
export function withFlags(os: Probed, fd: number, ...options: string[]): number {
  for (const option of options) setOption(os, fd, option);
  return fd;
}

export function tryBind(os: Probed, fd: number, address: string, port: number): Promise<string> {
  return status(() => os.bind(fd, { address, port }));
}

export function boundUdp(os: Probed, ...options: string[]): Endpoint {
  return bindSomewhere(os, withFlags(os, udp(os), ...options));
}

/** A bound UDP socket that is connected to `to`. */
export async function connectedUdp(os: Probed, to: InetAddress): Promise<number> {
  const { fd } = boundUdp(os);
  await os.connect(fd, to);
  return fd;
}

/** An address on the host of `os` where no UDP socket is. Make it after the sockets that must not take its port. */
export async function vacantUdpPort(os: Probed): Promise<InetAddress> {
  const { fd, address } = boundUdp(os);
  await os.close(fd);
  return address;
}

/** The next datagram as text, or the name of the error, without waiting. */
export function receiveNow(os: Probed, fd: number, flags = 0): Promise<string> {
  os.ioctl(fd, os.constants.FIONBIO, 1);
  return receiveText(os, fd, flags);
}

/** Takes every datagram that is queued, and counts them. */
export async function drain(os: Probed, fd: number): Promise<number> {
  os.ioctl(fd, os.constants.FIONBIO, 1);
  let count = 0;
  while ((await status(() => os.recv(fd, new Uint8Array(1)))) === 'ok') count++;
  return count;
}

export const sendSize = (os: Probed, fd: number, size: number, to: InetAddress): Promise<string> =>
  status(() => os.sendto(fd, new Uint8Array(size), 0, to));

export function dualStackUdp(os: Probed): number {
  const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
  setOption(os, fd, 'IPV6_V6ONLY', 0);
  return fd;
}
