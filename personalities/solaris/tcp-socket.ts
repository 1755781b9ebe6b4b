import type { Step } from '../../core/base/step.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { exclbindEnds } from './tcp.quirks.js';

/** What SO_EXCLBIND needs of a TCP socket. */
export class SolarisTcpSocket extends TcpSocket {
  override noteShut(events: number): void {
    if (this.connection && this.connection.state !== 'ESTABLISHED') this.stopGuarding();
    super.noteShut(events);
  }

  protected override close(): Step<void> {
    this.stopGuarding();
    return super.close();
  }

  private stopGuarding(): void {
    this.options.exclusiveBind &&= !this.kernel.ask(exclbindEnds);
  }
}
