// Which header has a constant.

/** The first that matches holds. */
const GROUPS: readonly (readonly [RegExp, string])[] = [
  [/^(EV_|EVFILT_|NOTE_|KQUEUE_|KEVENT_)/, 'sys/event.h'],
  [/^PORT_/, 'port.h'],
  [/^SFV_/, 'sys/sendfile.h'],
  [/^(EAI_|AI_|NI_|\w+_NOT_FOUND$)/, 'netdb.h'],
  [/^(LOCAL_|SOL_LOCAL$)/, 'sys/un.h'],
  [/^XUCRED_|^XU_/, 'sys/ucred.h'],
  [/^IP_(RF|DF|MF|OFFMASK|MAXPACKET|MSS)$/, 'netinet/ip.h'],
  [/^(IP_|IPV6_|IPPROTO_|IPPORT_|INADDR_|MCAST_|SOL_(IP|IPV6|ICMPV6)$)/, 'netinet/in.h'],
  [/^(TCPI?_|SOL_TCP$)/, 'netinet/tcp.h'],
  [/^(UDP_|SOL_UDP$)/, 'netinet/udp.h'],
  [/^(POLL|INFTIM$)/, 'sys/poll.h'],
  [/^FIO/, 'sys/filio.h'],
  [/^SIOC/, 'sys/sockio.h'],
  [/^I_/, 'stropts.h'],
  [/^F_/, 'fcntl.h'],
  [/^IOV_MAX$/, 'limits.h'],
  [/^UIO_/, 'sys/uio.h'],
  [/^(SS_|SUBSTATE_)/, 'sockvar.h'],
  [/^(ES[A-Z]+|TCPERR|IPXERR)$/, 'errno.h'],
];

export function headerOf(constant: string): string {
  return GROUPS.find(([pattern]) => pattern.test(constant))?.[1] ?? 'sys/socket.h';
}
