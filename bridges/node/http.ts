// Node's own HTTP client and server, over the sockets of a polysock process.
import nodeHttp, { type AgentOptions, type ClientRequest, type RequestOptions } from 'node:http';
import nodeHttps from 'node:https';
import type { NetConnectOpts, Server, Socket } from 'node:net';
import { UsageError } from '../../core/base/errors.js';
import type { NetModule } from './net.js';
import { rehome } from './rehome.js';
import { rehomeSecure, type TlsModule } from './tls.js';

type Client = 'request' | 'get' | 'Agent' | 'globalAgent';

/** What stands in for `node:http`. Servers come from `createServer`, and requests from `request` and `get`. */
export type HttpModule = Pick<
  typeof nodeHttp,
  | Client
  | 'createServer'
  | 'METHODS'
  | 'STATUS_CODES'
  | 'IncomingMessage'
  | 'OutgoingMessage'
  | 'ServerResponse'
  | 'validateHeaderName'
  | 'validateHeaderValue'
>;

/** What stands in for `node:https`. */
export type HttpsModule = Pick<typeof nodeHttps, Client | 'createServer'>;

/** Those of Node's global agent. */
const AGENT_DEFAULTS: AgentOptions = { keepAlive: true, scheduling: 'lifo', timeout: 5000 };

function client(
  node: Pick<typeof nodeHttp, 'request' | 'Agent'>,
  connect: (options: NetConnectOpts) => Socket,
): Pick<typeof nodeHttp, Client> {
  class Agent extends node.Agent {}
  Object.assign(Agent.prototype, { createConnection: (options: NetConnectOpts) => connect(options) });
  const globalAgent = new Agent(AGENT_DEFAULTS);

  function agentFor({ agent, createConnection }: RequestOptions): RequestOptions['agent'] {
    if (agent === false) return new Agent();
    if (!agent) return createConnection ? undefined : globalAgent;
    if (agent instanceof Agent) return agent;
    throw new UsageError("That agent would use this machine's own network. Make it with the Agent of this module.");
  }
  function request(...parameters: unknown[]): ClientRequest {
    const url = parameters.filter((each) => typeof each === 'string' || each instanceof URL);
    const callback = parameters.filter((each) => typeof each === 'function');
    const options = (parameters.find((each) => typeof each === 'object' && !url.includes(each as URL)) ?? {}) as object;
    return Reflect.apply(node.request, undefined, [...url, { ...options, agent: agentFor(options) }, ...callback]);
  }
  return { request, get: (...parameters: unknown[]) => request(...parameters).end(), Agent, globalAgent };
}

export function httpModule(net: NetModule): HttpModule {
  const { METHODS, STATUS_CODES, IncomingMessage, OutgoingMessage, ServerResponse } = nodeHttp;
  const { validateHeaderName, validateHeaderValue } = nodeHttp;
  return {
    ...{ METHODS, STATUS_CODES, IncomingMessage, OutgoingMessage, ServerResponse },
    ...{ validateHeaderName, validateHeaderValue },
    ...client(nodeHttp, net.connect),
    createServer: (...parameters: unknown[]) =>
      rehome(net, Reflect.apply(nodeHttp.createServer, undefined, parameters) as Server),
  } as HttpModule;
}

export function httpsModule(net: NetModule, tls: TlsModule): HttpsModule {
  return {
    ...client(nodeHttps, tls.connect),
    createServer: (...parameters: unknown[]) =>
      rehomeSecure(net, Reflect.apply(nodeHttps.createServer, undefined, parameters) as Server),
  } as HttpsModule;
}
