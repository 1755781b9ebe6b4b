// The socket types that most platforms have, for a personality to list among its extensions.
import { RawSocket } from '../inet/raw.js';
import type { Extension, SocketType } from '../kernel/parts.js';
import { TcpSocket } from '../tcp/socket.js';
import { UdpSocket } from '../udp/socket.js';

/** The classes behind a family's sockets. A personality may put a subclass of its own in the place of any. */
interface InetClasses {
  readonly Tcp?: typeof TcpSocket;
  readonly Udp?: typeof UdpSocket;
  readonly Raw?: typeof RawSocket;
}

/** TCP, UDP and raw sockets in each of `families`. */
export function inetSockets(
  families: readonly ('AF_INET' | 'AF_INET6')[],
  { Tcp = TcpSocket, Udp = UdpSocket, Raw = RawSocket }: InetClasses = {},
): Extension {
  const socketTypes = families.flatMap((family): SocketType[] => [
    { family, type: 'SOCK_STREAM', protocol: 'IPPROTO_TCP', create: (kernel, kind) => new Tcp(kernel, kind) },
    { family, type: 'SOCK_DGRAM', protocol: 'IPPROTO_UDP', create: (kernel, kind) => new Udp(kernel, kind) },
    {
      family,
      type: 'SOCK_RAW',
      protocol: 'any',
      privileged: true,
      create: (kernel, kind, protocol) => new Raw(kernel, kind, protocol),
    },
  ]);
  return { socketTypes };
}
