import { z } from 'zod';
import type { Setting } from '../../../core/kernel/parts.js';
import type { LimitName, Limits } from '../../../core/quirks/limits.js';
import type { Answer } from '../../../core/quirks/quirk.js';

/** A sysctl whose number becomes one or more limits. */
export function limitSysctl(names: readonly LimitName[], convert = (value: number): number => value): Setting {
  return z.int().transform((value) => ({
    limits: Object.fromEntries(names.map((name) => [name, convert(value)])) as Partial<Limits>,
  }));
}

/** A sysctl that is 0 or 1, and chooses between two answers to a quirk. */
export function switchSysctl(id: string, off: Answer, on: Answer): Setting {
  return z.literal([0, 1]).transform((value) => ({ quirks: { [id]: value === 0 ? off : on } }));
}

/** The sysctls that have one name and one meaning on FreeBSD and Darwin. */
export const sharedSysctls = {
  'kern.maxfiles': limitSysctl(['openFiles']),
  'kern.maxfilesperproc': limitSysctl(['descriptors']),
  'kern.ipc.somaxconn': limitSysctl(['backlog']),
  'net.inet.ip.portrange.first': limitSysctl(['ephemeralPortFirst']),
  'net.inet.ip.portrange.last': limitSysctl(['ephemeralPortLast']),
  'net.inet.ip.ttl': limitSysctl(['tcpTtl', 'udpTtl', 'icmpTtl']),
  'net.inet.tcp.sendspace': limitSysctl(['tcpSendBuffer']),
  'net.inet.tcp.recvspace': limitSysctl(['tcpReceiveBuffer']),
  'net.inet.tcp.msl': limitSysctl(['timeWaitMs'], (ms) => 2 * ms),
  'net.inet.tcp.always_keepalive': switchSysctl('keepalive-always', false, true),
  'net.inet.tcp.keepinit': limitSysctl(['connectTimeoutMs']),
  'net.inet.tcp.keepidle': limitSysctl(['keepaliveIdleMs']),
  'net.inet.tcp.keepintvl': limitSysctl(['keepaliveIntervalMs']),
  'net.inet.tcp.keepcnt': limitSysctl(['keepaliveProbes']),
  'net.inet.udp.maxdgram': limitSysctl(['udpSendBuffer']),
  'net.inet.udp.recvspace': limitSysctl(['udpReceiveBuffer']),
  'net.inet6.ip6.hlim': limitSysctl(['hopLimit']),
  'net.inet6.ip6.v6only': switchSysctl('ipv6-v6only-default', false, true),
  'net.local.stream.sendspace': limitSysctl(['unixStreamBuffer']),
  'net.local.stream.recvspace': limitSysctl(['unixStreamReceiveBuffer']),
  'net.local.dgram.recvspace': limitSysctl(['unixDatagramReceiveBuffer']),
};
