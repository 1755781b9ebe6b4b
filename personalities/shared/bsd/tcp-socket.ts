import { WRITABLE } from '../../../core/file/open-file.js';
import { TcpSocket } from '../../../core/tcp/socket.js';

/** Tells writers of every acknowledgment, so that each filter and callback can judge the room by its own mark. */
export class BsdTcpSocket extends TcpSocket {
  /** Past the SYN, whose acknowledgment frees nothing. */
  private acknowledged = 1;

  override noteRoom(): void {
    super.noteRoom();
    const acknowledged = this.connection?.sender.unacknowledged ?? 0;
    if (acknowledged <= this.acknowledged) return;
    this.acknowledged = acknowledged;
    this.waiters.wake(WRITABLE);
  }
}
