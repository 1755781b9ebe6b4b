import type { ErrorReport } from '../../core/ip/icmp.js';
import { Msg, type SendRequest } from '../../core/socket/message.js';
import type { Socket } from '../../core/socket/socket.js';
import type { ErrorCode } from '../../core/step.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { isV4 } from '../../core/wire/address.js';
import { keepsErrors } from './error-queue.js';

export class LinuxTcpSocket extends TcpSocket {
  /** Whether its connection came from a listener. */
  isPassive = false;
  private endsRecord = false;

  override inherit(listener: Socket): void {
    super.inherit(listener);
    this.isPassive = true;
  }

  override forgetConnection(): void {
    super.forgetConnection();
    this.isPassive = false;
  }

  /** Nothing joins data that was sent with MSG_EOR, so it has no more reason to wait once other data follows. */
  override enqueue(request: SendRequest, count: number): void {
    if (count > 0 && this.endsRecord) this.connection?.sender.output(true);
    super.enqueue(request, count);
    if (count > 0) this.endsRecord = (request.flags & Msg.MSG_EOR) !== 0 && request.data.remaining === 0;
  }

  /** With IP_RECVERR an ICMP error is reported at once, and the connection lives on (ip(7)). */
  override noteSoftError(code: ErrorCode, report: ErrorReport): void {
    if (keepsErrors[isV4(report.reporter) ? 'v4' : 'v6'].of(this)) this.raise(code);
    else super.noteSoftError(code, report);
  }
}
