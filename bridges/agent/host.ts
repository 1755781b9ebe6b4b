// The agent's machine as the one host of a run, from a `begin` to the next. c/operations.c lists the operations.
import { z } from 'zod';
import { UsageError } from '../../core/base/errors.js';
import { validate } from '../../core/base/validate.js';
import type { Personality } from '../../core/kernel/personality.js';
import type { Process } from '../../core/network/process.js';
import type { MachineHeaders } from '../real/headers.js';
import { processOf } from '../real/process.js';
import type { RealHost } from '../real/task.js';
import type { Machine } from './machine.js';
import { AgentTask, type Request } from './task.js';

/** What a step of a message gave: `e 3 0`, `g 13` and so on, in words. */
export type Events = readonly (readonly string[])[];

/** How a run's steps reach the agent. */
export interface Route {
  /** Whether the steps are known before any is made. Memory that a call only fills then counts as blank. */
  readonly isPlanned: boolean;
  /** @param request the call that the step begins, if any */
  step(operations: string, request?: Request): Events;
}

/** The agent would not make a call, or cannot give a run what it asks for. */
export class RefusedError extends UsageError {}

const SPAWN_OPTIONS = z.strictObject({ uid: z.uint32().optional() });
/** Below this the kernel numbers descriptors, such as those that a message brings. */
const FIRST_SLOT = 16;
const LAST_SLOT = 1000;

export function eventsOf(step: string): Events {
  return step
    .split(';')
    .slice(1)
    .map((event) => event.split(' '));
}

export class AgentHost implements RealHost {
  readonly personality: Personality;
  readonly headers: MachineHeaders;
  readonly platform: string;
  readonly isUnguarded = false;
  readonly address = '127.0.0.1';
  readonly addresses = [this.address];
  readonly tasks = new Map<number, AgentTask>();
  readonly userData: unknown[] = [];
  /** The calls that have not ended, oldest first. */
  readonly requests = new Map<number, Request>();
  /** The agent is the real owner of sockets, and cannot tell whom a signal was for. */
  owner: AgentTask | undefined = undefined;
  /** The first reason why the run does not count, even if the scenario caught the error. */
  refusal: string | undefined = undefined;
  /** How often the next call is to be made, while it gives more than 0. */
  rounds = 0;
  private deferred: string[];
  private calls = 0;
  private slot = FIRST_SLOT;
  private nextPid: number;
  private isClosed = false;

  constructor(
    readonly machine: Machine,
    readonly route: Route,
  ) {
    this.personality = machine.personality;
    this.headers = this.personality.abi.headers as unknown as MachineHeaders;
    this.platform = machine.system.name;
    // The first process has the agent's id, so that SO_PEERCRED agrees with it.
    this.nextPid = machine.pid;
    this.deferred = [`begin ${Number(route.isPlanned)}`];
  }

  spawn(options: { uid?: number } = {}): Process {
    const { uid = 0 } = validate('spawn', SPAWN_OPTIONS, options);
    if (uid !== 0 && !this.machine.system.privileged) throw this.refuse('It acts as a second user, which takes root.');
    const task = this.newTask(uid);
    task.openStandardFiles();
    return processOf(task);
  }

  newTask(uid: number): AgentTask {
    const task = new AgentTask(this, uid, this.nextPid++);
    this.tasks.set(task.pid, task);
    return task;
  }

  refuse(reason: string): RefusedError {
    this.refusal ??= reason;
    return new RefusedError(reason);
  }

  /** The number that the agent will give the next call. */
  nextCall(): number {
    return ++this.calls;
  }

  /** Numbers for new descriptors. They do not depend on what earlier calls gave. If they are taken, the next are used. */
  takeSlots(count: number): number {
    if (this.slot > LAST_SLOT) this.slot = FIRST_SLOT;
    return (this.slot += count) - count;
  }

  /** Sends operations with the next step, since nothing waits for them. */
  defer(operations: string): void {
    this.deferred.push(operations);
  }

  /** Makes a step, and passes on the endings and signals that it brings. */
  step(operations: string, request?: Request): Events {
    if (this.isClosed) return [];
    if (request) this.requests.set(request.id, request);
    const events = this.route.step([...this.deferred.splice(0), operations].join(';'), request);
    let caller = request?.task;
    for (const [kind, number, ...rest] of events) {
      const ended = (kind === 'e' || kind === 'n') && this.requests.get(Number(number));
      if (ended) {
        this.requests.delete(ended.id);
        if (-Number(rest[0]) === this.personality.abi.numbers.EPIPE || !caller) caller = ended.task;
        ended.end(kind === 'e' ? Number(rest[0]) : this.refuse(`The agent refuses ${rest.join(' ')}.`), rest.slice(1));
      } else if (kind === 'g') {
        const name = this.personality.abi.nameOf(Number(number), /^SIG(PIPE|URG|IO)$/) as string;
        if (name === 'SIGPIPE') caller?.raise(name, false);
        else this.owner?.raise(name);
      } else if (kind === '?') {
        throw this.refuse('The agent did not understand one of its calls.');
      }
    }
    return events;
  }

  /** The agent itself clears up at the next `begin`. */
  close(): void {
    this.isClosed = true;
    for (const task of [...this.tasks.values()]) task.end('the network was closed');
  }
}
