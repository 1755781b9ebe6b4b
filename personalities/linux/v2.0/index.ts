import { lazily } from '../../../core/base/lazily.js';
import { buildPersonality } from '../../../core/personality/build.js';
import { inetSockets } from '../../../core/personality/standard.js';
import { unixSockets } from '../../../core/personality/unix-sockets.js';
import { socketIoctls } from '../../../core/socket/socket-options.js';
import { rightsControl } from '../../../core/unix/rights.js';
import { withLibrary } from '../../shared/library/index.js';
import { ERRORS } from '../errors.js';
import { abi } from './abi.js';
import { limits, quirks } from './answers.js';
import { release } from './extension.js';
import { notes } from './notes.js';
import { options } from './options.js';
import { asToday, source } from './sources.js';

export type { Linux20Constant } from './abi.js';
export type { Linux20Host, PacketCalls } from './api.js';
export type { PacketAddress } from './packet-socket.js';

const LATER_CALL = /^(accept4|poll|epoll_|(send|recv)mmsg)/;

/** Linux 2.0.34 for i386. */
export const linux20 = lazily(() =>
  buildPersonality(
    withLibrary({
      name: 'linux-2.0',
      description: 'Linux 2.0.34',
      notes,
      abi,
      limits,
      quirks,
      options,
      ioctls: {
        FIONREAD: source(socketIoctls.bytesToRead, 'ipv4/tcp.c tcp_ioctl; ipv4/udp.c udp_ioctl'),
        TIOCOUTQ: source(
          socketIoctls.sendSpace,
          'ipv4/tcp.c tcp_ioctl; ipv4/udp.c udp_ioctl: they give the free space',
        ),
        SIOCATMARK: source(socketIoctls.isAtMark, 'ipv4/tcp.c tcp_ioctl'),
        FIOGETOWN: source(socketIoctls.getOwner, 'af_inet.c inet_ioctl'),
        FIOSETOWN: source(socketIoctls.setOwner, 'af_inet.c inet_ioctl'),
        SIOCGPGRP: source(socketIoctls.getOwner, 'af_inet.c inet_ioctl'),
        SIOCSPGRP: source(socketIoctls.setOwner, 'af_inet.c inet_ioctl'),
      },
      controls: { SCM_RIGHTS: asToday(rightsControl) },
      errors: Object.fromEntries(
        Object.entries(ERRORS).flatMap(([call, fact]) =>
          fact && !LATER_CALL.test(call) ? [[call, asToday(fact.value)]] : [],
        ),
      ),
      lacks: ['accept4', 'poll'],
      extensions: [inetSockets(['AF_INET']), unixSockets, release],
    }),
  ),
);
