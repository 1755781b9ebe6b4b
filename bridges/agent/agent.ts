import { UsageError } from '../../core/base/errors.js';
import { AgentLostError, Line } from './line.js';
import { type Machine, machineOf } from './machine.js';

const PINGS = 3;

/** The agent that a command starts. */
export class Agent {
  readonly line: Line;
  /** The quickest of a few. */
  roundTripMs = 0;
  private found: Machine | undefined = undefined;

  /** @param patienceMs how long it may be silent before it counts as hung */
  constructor(command: string, patienceMs: number) {
    this.line = new Line(command, patienceMs);
  }

  /** Its system. This starts it, or starts it again if it was lost. */
  connect(): Machine {
    if (this.found && this.line.isOpen) return this.found;
    try {
      this.line.open();
      const machine = machineOf(this.line.exchange('hello'));
      if (this.found && JSON.stringify(machine.system) !== JSON.stringify(this.found.system)) {
        throw new UsageError('The command has reached another system than before.');
      }
      this.roundTripMs = Number(Math.min(...Array.from({ length: PINGS }, () => this.ping())).toFixed(1));
      return (this.found = machine);
    } catch (error) {
      this.line.stop();
      // Starting it once more would only fail again.
      throw error instanceof AgentLostError ? new UsageError(error.message) : error;
    }
  }

  private ping(): number {
    const began = performance.now();
    this.line.exchange('');
    return performance.now() - began;
  }
}
