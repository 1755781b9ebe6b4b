import type { Outcome, Step } from '../../core/base/step.js';
import type { Caller } from '../../core/file/caller.js';
import type { Credentials } from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import type { Socket } from '../../core/socket/socket.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { credentialsOf } from '../../core/unix/endpoint.js';
import { exclbindEnds } from './tcp.quirks.js';

/** What SO_EXCLBIND and `getpeerucred` need of a TCP socket. */
export class SolarisTcpSocket extends TcpSocket {
  /** Of the process that made it connect or listen. */
  credentials: Credentials | undefined = undefined;

  override connect(name: SocketName, task: Caller): Step<void> {
    if (!this.liveConnection) this.credentials = credentialsOf(task);
    return super.connect(name, task);
  }

  override listen(backlog: number, task?: Caller): Outcome<void> {
    this.credentials ??= task && credentialsOf(task);
    return super.listen(backlog);
  }

  override inherit(listener: Socket): void {
    super.inherit(listener);
    this.credentials = (listener as SolarisTcpSocket).credentials;
  }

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
