import type { Kernel } from '../../core/kernel.js';
import type { Task } from '../../core/process/task.js';
import { SendRequest } from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import { Failure } from '../../core/step.js';
import { IoVector } from '../../core/storage/io-vector.js';
import { UdpSocket } from '../../core/udp/socket.js';

/** A UDP socket through which the library talks to one server. */
export class ClientSocket extends UdpSocket {
  constructor(kernel: Kernel) {
    super(kernel, { family: 'AF_INET', type: 'SOCK_DGRAM' });
  }

  /** @returns whether the datagram left this host */
  post(task: Task, server: SocketName, datagram: Uint8Array): boolean {
    if (this.phase !== 'connected' && this.associate(server)) return false;
    return !(this.send(new SendRequest(task, IoVector.of(datagram), 0)) instanceof Failure);
  }
}
