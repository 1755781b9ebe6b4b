import type { ErrorCode } from '../../core/base/step.js';
import type { ErrorReport } from '../../core/ip/icmp.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { isV4 } from '../../core/wire/address.js';
import { keepsErrors } from './error-queue.js';

/** What IP_RECVERR needs of a TCP socket. */
export class LinuxTcpSocket extends TcpSocket {
  /** With IP_RECVERR an ICMP error is reported at once, and the connection lives on (ip(7)). */
  override noteSoftError(code: ErrorCode, report: ErrorReport): void {
    if (keepsErrors[isV4(report.reporter) ? 'v4' : 'v6'].of(this)) this.raise(code);
    else super.noteSoftError(code, report);
  }
}
