// A stage for probes and scenarios on the agent's machine. Each call takes a round trip.
import { validate } from '../../core/base/validate.js';
import { MILLISECONDS } from '../../core/network/faults.js';
import { Host } from '../../core/network/host.js';
import { Network } from '../../core/network/network.js';
import type { Scenario } from '../../core/network/scenario.js';
import { refuseTheRest } from '../real/refusal.js';
import type { Agent } from './agent.js';
import { AgentHost, eventsOf } from './host.js';
import { AgentLostError } from './line.js';

const LOOK_EVERY_MS = 4;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface AgentStage extends Scenario {
  /** Why the run does not count, if it does not. */
  readonly refusal: () => string | undefined;
  /** Rejects if the agent is lost, whatever the scenario makes of that. */
  readonly loss: Promise<never>;
}

/** Two processes of one host, at 127.0.0.1. */
export function agentStage(agent: Agent): AgentStage {
  const machine = agent.connect();
  let lose: (error: AgentLostError) => void;
  const loss = new Promise<never>((_, reject) => (lose = reject));
  const timers = new Set<NodeJS.Timeout>();
  const began = performance.now();

  const host = new AgentHost(machine, {
    isPlanned: false,
    step(operations) {
      try {
        return eventsOf(agent.line.exchange(`${operations}|`).split('|')[0]);
      } catch (error) {
        if (error instanceof AgentLostError) lose(error);
        throw error;
      }
    },
  });

  /** The agent speaks only when it is spoken to, so it must be asked for endings and signals. */
  function look(): void {
    try {
      if (host.requests.size > 0 || host.owner) host.step('s');
    } catch (error) {
      if (!(error instanceof AgentLostError)) throw error;
    }
  }
  timers.add(setInterval(look, LOOK_EVERY_MS));

  const network = {
    now: () => performance.now() - began,
    sleep(milliseconds: number): Promise<void> {
      const delay = Math.min(validate('time to sleep', MILLISECONDS, milliseconds), LONGEST_TIMER_MS);
      return new Promise((resolve) => {
        const timer = setTimeout(() => {
          timers.delete(timer);
          look();
          // Calls that have ended by now report first.
          setImmediate(resolve);
        }, delay);
        timers.add(timer);
      });
    },
    close(): void {
      for (const timer of timers) clearTimeout(timer);
      host.close();
    },
  };
  refuseTheRest(host, Host.prototype, 'host', host.platform);
  refuseTheRest(network, Network.prototype, 'network', host.platform);
  return { os: host.spawn(), peer: host.spawn(), network: network as Network, refusal: () => host.refusal, loss };
}
