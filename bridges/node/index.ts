/**
 * Node's networking modules on a polysock process. They work on any operating system.
 * @module polysock/node
 */
import type { ConnectionOptions } from 'node:tls';
import { UsageError } from '../../core/base/errors.js';
import { Task } from '../../core/kernel/task.js';
import type { Process } from '../../core/network/process.js';
import { taskOf } from '../../core/network/spawn.js';
import { raiseDescriptorLimit } from './calls.js';
import { type DgramModule, dgramModule } from './dgram.js';
import { type HttpModule, httpModule, type HttpsModule, httpsModule } from './http.js';
import { type NetModule, netModule } from './net.js';
import { type Connector, connector, type TlsModule, tlsModule } from './tls.js';

export type { Connector, DgramModule, HttpModule, HttpsModule, NetModule, TlsModule };

/** What `nodeModules` gives. */
export interface NodeModules {
  /** Stands in for `node:net`. */
  readonly net: NetModule;
  /** Stands in for `node:dgram`. */
  readonly dgram: DgramModule;
  /** Node's own TLS, over `net`. */
  readonly tls: TlsModule;
  /** Node's own HTTP client and server, over `net`. */
  readonly http: HttpModule;
  /** Node's own HTTPS client and server, over `tls`. */
  readonly https: HttpsModule;
  /** Makes the `connect` option of undici's `Agent`, through which `fetch` reaches the virtual network. */
  connector(tlsOptions?: ConnectionOptions): Connector;
}

/** Node's networking modules, with every socket belonging to the process `os`. */
export function nodeModules(os: Process): NodeModules {
  if (!os || !(taskOf(os) instanceof Task)) {
    throw new UsageError('nodeModules takes a process from host.spawn(), on a virtual host.');
  }
  raiseDescriptorLimit(os);
  const net = netModule(os);
  const tls = tlsModule(os);
  return {
    net,
    dgram: dgramModule(os),
    tls,
    http: httpModule(os),
    https: httpsModule(os),
    connector: (tlsOptions = {}) => connector(net, tls, tlsOptions),
  };
}
