import { fail, Failure, type Outcome } from '../base/step.js';
import type { Kernel } from '../kernel/kernel.js';
import type { Extension, SocketType } from '../kernel/parts.js';
import type { SocketKind } from '../socket/socket.js';
import { join } from '../unix/connection.js';
import { UnixDatagramSocket } from '../unix/datagram.js';
import type { UnixSocket } from '../unix/endpoint.js';
import { UnixSeqpacketSocket } from '../unix/seqpacket.js';
import { UnixStreamSocket } from '../unix/stream.js';
import { unixSeqpacket } from '../unix/unix.quirks.js';

function unixType(type: string, create: (kernel: Kernel, kind: SocketKind) => Outcome<UnixSocket>): SocketType {
  return {
    family: 'AF_UNIX',
    type,
    protocol: 'none',
    create,
    createPair(kernel, kind, task) {
      const first = create(kernel, kind);
      if (first instanceof Failure) return first;
      const second = first.createSibling();
      join(first, second, task);
      first.unix.isOfPair = second.unix.isOfPair = true;
      if (first instanceof UnixDatagramSocket && second instanceof UnixDatagramSocket) {
        first.setPeer(second);
        second.setPeer(first);
      }
      return [first, second];
    },
  };
}

/** The AF_UNIX family: stream, datagram and sequenced-packet sockets. */
export const unixSockets: Extension = {
  socketTypes: [
    unixType('SOCK_STREAM', (kernel, kind) => new UnixStreamSocket(kernel, kind)),
    unixType('SOCK_DGRAM', (kernel, kind) => new UnixDatagramSocket(kernel, kind)),
    unixType('SOCK_SEQPACKET', (kernel, kind) =>
      kernel.ask(unixSeqpacket) ? new UnixSeqpacketSocket(kernel, kind) : fail('EPROTONOSUPPORT', unixSeqpacket),
    ),
  ],
};
