// Puts every socket and name look-up of this thread on a polysock process. It changes Node's own classes and no loader,
// so it holds for ES modules and CommonJS, for a test runner's sandbox, and for what Node itself builds on them.
import { ChildProcess } from 'node:child_process';
import dgram from 'node:dgram';
import { subscribe } from 'node:diagnostics_channel';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import tls from 'node:tls';
import { UsageError } from '../../core/base/errors.js';
import type { Process } from '../../core/network/process.js';
import { raiseDescriptorLimit } from './calls.js';
import { adoptDatagramSocket } from './dgram.js';
import { installResolver } from './dns.js';
import type { Method } from './internals.js';
import { BoundSocket } from './net.js';
import { override } from './overrides.js';
import { serverMethods } from './servers.js';
import { socketMethods, streamHandleOf, tlsSocketMethods } from './sockets.js';

export function install(os: Process): void {
  raiseDescriptorLimit(os);
  Object.assign(net.Socket.prototype, socketMethods(os));
  Object.assign(net.Server.prototype, serverMethods(os, false));
  Object.assign(tls.TLSSocket.prototype, tlsSocketMethods(os));
  if ('BoundSocket' in net) Object.assign(net, { BoundSocket });
  subscribe('udp.socket', (message) => adoptDatagramSocket(os, (message as { socket: dgram.Socket }).socket));
  installResolver(os);
  syncBuiltinESMExports();

  refuseToPassSockets(process);
  const { spawn } = ChildProcess.prototype as unknown as Record<string, Method>;
  override(ChildProcess.prototype, {
    spawn(this: ChildProcess, ...parameters: unknown[]) {
      const status = Reflect.apply(spawn, this, parameters);
      refuseToPassSockets(this);
      return status;
    },
  });
}

/** Node would hand libuv a handle that is not libuv's, and crash. */
function refuseToPassSockets(channel: { send?: Method }): void {
  const { send } = channel;
  if (!send) return;
  channel.send = function (this: unknown, ...parameters: unknown[]) {
    const [, passed] = parameters;
    const isOurs =
      passed instanceof net.Socket
        ? streamHandleOf(passed)
        : passed instanceof net.Server || passed instanceof dgram.Socket;
    if (isOurs) throw new UsageError('A socket of polysock cannot be passed to another process. Use polysock run.');
    return Reflect.apply(send, this, parameters);
  };
}
