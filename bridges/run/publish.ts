// Real TCP ports that lead to ports of the program's host.
import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { ProcessExitedError, SocketError, UsageError } from '../../core/errors.js';
import type { Process } from '../../core/process/process.js';
import { processOf, taskOf } from '../../core/process/spawn.js';
import type { Host } from '../../core/sim/host.js';
import { ownTask } from './supervisor.js';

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
  private readonly os: Process;
  private readonly servers: Server[] = [];
  private readonly clients = new Set<Socket>();
  /** How many of the program's ends have not been read to their end and passed on. */
  private outgoing = 0;

  constructor(host: Host) {
    this.os = processOf(ownTask(host));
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
    const { os } = this;
    const broken = new Promise((_, reject) => client.on('error', reject));
    broken.catch(() => undefined);
    this.clients.add(client.on('close', () => this.clients.delete(client)));
    const fd = (await this.dial('127.0.0.1', port)) ?? (await this.dial('::1', port));
    if (fd === undefined) return reset(client);
    try {
      await Promise.race([broken, Promise.all([this.passIn(client, fd), this.passOut(fd, client)])]);
    } catch {
      reset(client);
      // The calls that still wait on it would keep it open.
      for (const call of [...taskOf(os).blockedCalls]) if (call.subject === fd) call.interrupt();
      await quietly(() => os.setsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_LINGER, { onoff: 1, linger: 0 }));
    }
    await quietly(() => os.close(fd));
  }

  private async dial(address: string, port: number): Promise<number | undefined> {
    const { os } = this;
    const { AF_INET, AF_INET6, SOCK_STREAM, IPPROTO_TCP, TCP_NODELAY } = os.constants;
    const fd = await quietly(() => os.socket(address.includes(':') ? AF_INET6 : AF_INET, SOCK_STREAM));
    if (fd === undefined) return undefined;
    await quietly(() => os.setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, 1));
    if (await quietly(() => os.connect(fd, { address, port }).then(() => true))) return fd;
    await quietly(() => os.close(fd));
    return undefined;
  }

  private async passIn(client: Socket, fd: number): Promise<void> {
    for await (const chunk of client.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      for (let sent = 0; sent < chunk.length;) {
        if (client.destroyed && !client.readableEnded) return;
        sent += await this.os.send(fd, chunk.subarray(sent));
      }
    }
    this.os.shutdown(fd, this.os.constants.SHUT_WR);
  }

  private async passOut(fd: number, client: Socket): Promise<void> {
    const buffer = new Uint8Array(CHUNK);
    this.outgoing++;
    try {
      for (let count; (count = await this.os.recv(fd, buffer)) > 0;) {
        await new Promise<void>((resolve, reject) => {
          client.write(buffer.subarray(0, count), (error) => (error ? reject(error) : resolve()));
        });
      }
      await new Promise<void>((resolve) => client.end(resolve));
    } finally {
      this.outgoing--;
    }
  }
}

function reset(client: Socket): void {
  if (client.destroyed) return;
  if (client.writableEnded) client.destroy();
  else client.resetAndDestroy();
}

/** @returns undefined if the call fails */
async function quietly<T>(call: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await call();
  } catch (error) {
    if (error instanceof SocketError || error instanceof ProcessExitedError) return undefined;
    throw error;
  }
}
