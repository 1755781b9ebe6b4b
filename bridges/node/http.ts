// Node's own HTTP client and server, over the sockets of a polysock process.
import nodeHttp, { type Agent, type AgentOptions, type RequestOptions } from 'node:http';
import nodeHttps from 'node:https';
import nodeNet from 'node:net';
import { UsageError } from '../../core/base/errors.js';
import type { Process } from '../../core/network/process.js';
import type { Method } from './internals.js';
import { derive, moduleLike, withMethod } from './overrides.js';
import { serverMethods } from './servers.js';
import { socketMethods } from './sockets.js';
import { deriveSecureServer, withTlsOn } from './tls.js';

/** What stands in for `node:http`. */
export type HttpModule = Omit<typeof nodeHttp, 'default'>;

/** What stands in for `node:https`. */
export type HttpsModule = Omit<typeof nodeHttps, 'default'>;

/** Those of Node's global agent. */
const AGENT_DEFAULTS: AgentOptions = { keepAlive: true, scheduling: 'lifo', timeout: 5000 };
/** The agents of these modules, of whichever process. */
const OURS = Symbol('on polysock');

function refuse(what: string, advice: string): never {
  throw new UsageError(`${what} would use this machine's own network. ${advice}`);
}

/** @returns the module, and what gives the arguments of a request an agent of that module */
function withClient<Module extends HttpModule | HttpsModule>(
  os: Process,
  node: Module,
  Server: new () => nodeNet.Server,
): [Module, (parameters: unknown[]) => unknown[]] {
  const { createConnection } = node.Agent.prototype as unknown as Record<string, Method>;
  const { connect } = socketMethods(os);
  const OwnAgent = derive(node.Agent, {
    methods: {
      [OURS]: () => true,
      createConnection(this: Agent, ...parameters: unknown[]) {
        const action = (): unknown => Reflect.apply(createConnection, this, parameters);
        return withTlsOn(os, () => withMethod(nodeNet.Socket.prototype, 'connect', connect, action));
      },
    },
  });
  function agentFor({ agent, createConnection: own }: RequestOptions): RequestOptions['agent'] {
    if (agent === false) return new OwnAgent();
    const chosen = agent ?? (own ? undefined : module.globalAgent);
    const isForeign = typeof chosen === 'object' && !(OURS in chosen);
    return isForeign ? refuse('That agent', 'Make it with the Agent of this module.') : chosen;
  }
  function withAgent(parameters: unknown[]): unknown[] {
    const url = parameters.filter((each) => typeof each === 'string' || each instanceof URL);
    const callback = parameters.filter((each) => typeof each === 'function');
    const options = (parameters.find((each) => typeof each === 'object' && !url.includes(each as URL)) ?? {}) as object;
    return [...url, { ...options, agent: agentFor(options) }, ...callback];
  }
  const request = (...parameters: unknown[]): nodeHttp.ClientRequest =>
    Reflect.apply(node.request, node, withAgent(parameters));
  const module = moduleLike(node, {
    Agent: OwnAgent,
    globalAgent: new OwnAgent(AGENT_DEFAULTS),
    request,
    get: (...parameters: unknown[]) => request(...parameters).end(),
    Server,
    createServer: (...parameters: unknown[]) => Reflect.construct(Server, parameters),
  });
  return [module, withAgent];
}

export function httpModule(os: Process): HttpModule {
  const [module, withAgent] = withClient(os, nodeHttp, derive(nodeHttp.Server, { methods: serverMethods(os, true) }));
  return moduleLike(module, {
    ClientRequest: derive(nodeHttp.ClientRequest, { before: withAgent }),
    WebSocket: function WebSocket() {
      refuse("Node's WebSocket", "Use undici's with connector(), or polysock/register.");
    },
    setGlobalProxyFromEnv: () => refuse('That proxy', 'Give an Agent of this module the option proxyEnv.'),
  });
}

export function httpsModule(os: Process): HttpsModule {
  return withClient(os, nodeHttps, deriveSecureServer(os, nodeHttps.Server))[0];
}
