// getpeerucred(3C), as `getpeerucred` in ucredsys.c and `socket_ioctl_common` have it.
import { fail, Failure, INVALID, type Outcome } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import type { Credentials } from '../../core/socket/message.js';
import { Socket } from '../../core/socket/socket.js';
import { isUnix } from '../../core/unix/layer.js';
import type { Ucred } from './api.js';
import { SolarisTcpSocket } from './tcp-socket.js';

/** Credentials travel with a segment, and so reach only a peer on the same host. */
function peerOf(socket: Socket): Credentials | undefined {
  if (isUnix(socket)) return socket.unix.peerCredentials;
  if (!(socket instanceof SolarisTcpSocket) || !socket.connection) return undefined;
  const { localAddress, localPort, remoteAddress, remotePort } = socket.connection;
  const peer = socket.kernel.tcp.connections.find(remoteAddress, remotePort, localAddress, localPort)?.socket;
  return peer instanceof SolarisTcpSocket ? peer.credentials : undefined;
}

function getpeerucred({ descriptors }: Task, fd: unknown): Outcome<Ucred> {
  const socket = descriptors.file(fd);
  if (socket instanceof Failure) return socket;
  if (!(socket instanceof Socket) || !socket.takesConnections) return fail('ENOTSUP');
  if (!socket.hasPeer) return fail('ENOTCONN');
  const peer = peerOf(socket);
  return peer ? { euid: peer.uid, egid: peer.gid, pid: peer.pid } : INVALID;
}

export const peerCredentials: Extension = { calls: { getpeerucred: { blocks: false, step: getpeerucred } } };
