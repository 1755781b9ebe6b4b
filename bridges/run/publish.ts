// Real TCP ports that lead to ports of the program's host.
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { UsageError } from '../../core/base/errors.js';
import { Failure, INTERRUPTED, type Outcome, Wait } from '../../core/base/step.js';
import type { OpenFile } from '../../core/file/open-file.js';
import type { Task } from '../../core/kernel/task.js';
import type { Host } from '../../core/network/host.js';
import { Gateway } from './gateway.js';
import { ownTask } from './own-task.js';
import type { Journal } from './replay/journal.js';

export interface Publication {
  /** Where the real kernel listens. */
  readonly address: string;
  readonly hostPort: number;
  /** The program's port. */
  readonly port: number;
}

const CHUNK = 64 * 1024;
const LISTEN_FAILURES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'it is in use',
  EACCES: 'only root may listen there',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** Each connection from outside becomes one from the host's own loopback. */
export class Relays {
  private readonly task: Task;
  private readonly gateway: Gateway;
  private readonly servers: Server[] = [];
  private readonly clients = new Set<Socket>();
  /** How many of the program's ends have not been read to their end and passed on. */
  private outgoing = 0;

  constructor(
    host: Host,
    private readonly journal?: Journal,
  ) {
    this.task = ownTask(host);
    this.gateway = new Gateway(host.kernel, journal && [journal.witness]);
  }

  get isBusy(): boolean {
    return this.outgoing > 0;
  }

  async listen({ address, hostPort, port }: Publication): Promise<void> {
    const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => void this.relay(client, port));
    this.servers.push(server);
    try {
      await once(server.listen(hostPort, address), 'listening');
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      throw new UsageError(`Cannot publish port ${hostPort} of ${address}: ${LISTEN_FAILURES[code] ?? code}.`);
    }
    // A failed accept, as when descriptors run out, concerns that client alone.
    server.on('error', () => undefined);
  }

  close(): void {
    for (const server of this.servers) server.close();
    for (const client of this.clients) client.destroy();
  }

  /** A failure on either side reaches the other as a reset. */
  private async relay(client: Socket, port: number): Promise<void> {
    const { SOL_SOCKET, SO_LINGER } = this.task.kernel.abi.numbers;
    const broken = new Promise((_, reject) => client.on('error', reject));
    broken.catch(() => undefined);
    this.clients.add(client.on('close', () => this.clients.delete(client)));
    const fd = (await this.dial('127.0.0.1', port)) ?? (await this.dial('::1', port));
    if (fd === undefined) return reset(client);
    try {
      await Promise.race([broken, Promise.all([this.passIn(client, fd), this.passOut(fd, client)])]);
    } catch {
      reset(client);
      await this.call('setsockopt', fd, SOL_SOCKET, SO_LINGER, { onoff: 1, linger: 0 });
    }
    this.hangUp(fd);
  }

  private async dial(address: string, port: number): Promise<number | undefined> {
    const { AF_INET, AF_INET6, SOCK_STREAM, IPPROTO_TCP, TCP_NODELAY } = this.task.kernel.abi.numbers;
    const fd = await this.call('socket', address.includes(':') ? AF_INET6 : AF_INET, SOCK_STREAM, 0);
    if (fd instanceof Failure) return undefined;
    await this.call('setsockopt', fd, IPPROTO_TCP, TCP_NODELAY, 1);
    if (!((await this.call('connect', fd, { address, port })) instanceof Failure)) return fd;
    this.hangUp(fd);
    return undefined;
  }

  private async passIn(client: Socket, fd: number): Promise<void> {
    const socket = this.task.descriptors.file(fd);
    // Once the other direction has failed, the number may be another connection's.
    const isOurs = (): boolean => this.task.descriptors.file(fd) === socket;
    for await (const chunk of client.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      for (let sent = 0; sent < chunk.length && isOurs();) {
        const count = await this.call('send', fd, chunk.subarray(sent), 0);
        // What the program sent before it stopped reading is still to be passed on.
        if (count instanceof Failure) return void client.resume();
        sent += count;
      }
    }
    if (isOurs()) await this.call('shutdown', fd, this.task.kernel.abi.numbers.SHUT_WR);
  }

  private async passOut(fd: number, client: Socket): Promise<void> {
    const buffer = new Uint8Array(CHUNK);
    this.outgoing++;
    try {
      for (let count; (count = await this.call('recv', fd, buffer, 0)) !== 0;) {
        if (count instanceof Failure) throw new Error(count.code);
        const chunk = buffer.subarray(0, count);
        await new Promise((resolve) => client.write(chunk, resolve));
        if (client.destroyed) return;
      }
      await new Promise<void>((resolve) => client.end(resolve));
    } finally {
      this.outgoing--;
    }
  }

  private hangUp(fd: number): void {
    const { task } = this;
    if (task.endedBy) return;
    for (const call of task.blockedOn(fd)) call.finish(INTERRUPTED);
    this.journal?.closed(task.descriptors.file(fd) as OpenFile);
    task.descriptors.close(fd);
    task.kernel.scheduler.settle();
  }

  private call(name: string, ...parameters: unknown[]): Promise<Outcome<number>> {
    const { task } = this;
    return new Promise((resolve) => {
      if (task.endedBy) return resolve(INTERRUPTED);
      const step = this.gateway.invoke(task, name, parameters);
      if (step instanceof Wait) task.block(name, parameters[0], step, resolve);
      else resolve(step as Outcome<number>);
      task.kernel.scheduler.settle();
    });
  }
}

function reset(client: Socket): void {
  if (client.destroyed) return;
  if (client.writableEnded) client.destroy();
  else client.resetAndDestroy();
}
