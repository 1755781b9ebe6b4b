import { NotReproducedError } from '../../core/base/errors.js';
import { type ErrorCode, fail, Failure, type Outcome, type Step, Wait } from '../../core/base/step.js';
import { Task } from '../../core/kernel/task.js';
import type { Host } from '../../core/network/host.js';
import type { Auditor } from './auditor.js';
import { BufferPool } from './buffers.js';
import { type Caller, Callers } from './caller.js';
import { HANDLERS } from './calls/table.js';
import { RealPaths } from './files/paths.js';
import { StandIns } from './files/stand-ins.js';
import { Twins } from './files/twins.js';
import { Gateway } from './gateway.js';
import type { Listener, Notification } from './machine/listener.js';
import { Refusal } from './machine/memory.js';
import { Reactor } from './machine/reactor.js';
import { FileKind } from './machine/thread.js';
import { type Observer, witnessFor } from './observer.js';
import type { Journal } from './replay/journal.js';
import { type Facilities, PASS, TrappedCall } from './trapped-call.js';
import { type CallRunner, WaitingCalls } from './waiting-calls.js';

/** Above any id that Linux gives, so that polysock's own processes never clash with the program's. */
let lastOwnPid = 2 ** 22;

/** A process of polysock's own on the program's host. */
export function ownTask(host: Host): Task {
  return new Task(host.kernel, 0, ++lastOwnPid);
}

/** How a call fails when polysock does not reproduce what it asks for. */
const NOT_REPRODUCED: Readonly<Record<string, ErrorCode>> = {
  socket: 'EAFNOSUPPORT',
  socketpair: 'EAFNOSUPPORT',
  getsockopt: 'ENOPROTOOPT',
  setsockopt: 'ENOPROTOOPT',
  ioctl: 'ENOTTY',
};

export interface SupervisorOptions {
  readonly auditor: Auditor;
  /** Is told of a fault in polysock itself, after which the run cannot go on. */
  readonly onError: (error: unknown) => void;
  readonly observer?: Observer;
  readonly journal?: Journal;
  /** Whether the host has no peer outside. */
  readonly isAlone: boolean;
}

/** Answers the trapped calls of a program and its descendants, on one virtual host. */
export class Supervisor implements CallRunner {
  private readonly reactor: Reactor;
  private readonly waiting: WaitingCalls;
  private readonly facilities: Facilities;
  private readonly onError: (error: unknown) => void;
  /** The call whose step is running, if any. */
  private current: TrappedCall | undefined = undefined;

  constructor(
    private readonly host: Host,
    private readonly listener: Listener,
    { auditor, onError, observer, journal, isAlone }: SupervisorOptions,
  ) {
    this.onError = onError;
    const { kernel } = host;
    const reactor = (this.reactor = new Reactor(
      listener,
      (notification) => this.serve(notification),
      onError,
      isAlone,
    ));
    this.waiting = new WaitingCalls(listener, this);
    const standIns = new StandIns(reactor, (file, closing) => {
      journal?.closed(file);
      if (file.references > 0) this.waiting.dropKilled();
      kernel.scheduler.settle();
      // The real `close` has returned already.
      if (closing instanceof Wait && closing.retry() instanceof Wait) {
        auditor.findings.count('notReproduced', 'the wait of close under SO_LINGER');
      }
    });
    const twins = new Twins(ownTask(host), reactor);
    const callers = new Callers(host, { kernel, reactor, standIns, twins }, (fd, closeOnExec) => {
      const call = this.current as TrappedCall;
      call.hasInstalled = true;
      return listener.install(call.notification, fd, closeOnExec);
    });
    const witnesses = [observer && witnessFor(observer), journal?.witness].filter((witness) => witness !== undefined);
    this.facilities = { auditor, callers, twins, gateway: new Gateway(kernel, witnesses), buffers: new BufferPool() };
    kernel.unix.paths = journal ? journal.recording(new RealPaths()) : new RealPaths();
    const isHeard: boolean[] = [];
    kernel.onAsk = ({ id, index }) => (isHeard[index] ||= Boolean(auditor.findings.asked.add(id)));
  }

  /** Takes note of the sockets that the program closed as it ended. */
  finish(): void {
    this.waiting.dropKilled();
    this.reactor.dispatch();
  }

  close(): void {
    this.waiting.close();
    this.host.network.close();
    this.facilities.callers.close();
    this.reactor.close();
  }

  attempt(call: TrappedCall, action: (call: TrappedCall) => Step<number>): Step<number> {
    this.current = call;
    try {
      return action(call);
    } catch (error) {
      if (error instanceof Refusal) return fail(error.code);
      if (error instanceof NotReproducedError) this.facilities.auditor.findings.count('notReproduced', error.feature);
      else this.onError(error);
      return fail(NOT_REPRODUCED[call.name] ?? 'EINVAL');
    } finally {
      this.current = undefined;
    }
  }

  answer(call: TrappedCall, outcome: Outcome<number>): void {
    const { gateway } = this.facilities;
    const { abi } = this.host.kernel;
    const { notification, caller } = call;
    const hasFailed = outcome instanceof Failure;
    gateway.conclude(caller, hasFailed ? outcome : undefined);
    call.end();
    if (outcome === PASS) return this.listener.pass(notification);
    this.listener.answer(notification, hasFailed ? -abi.errno(outcome.code) : outcome);
  }

  private serve(notification: Notification): void {
    const call = this.admit(notification);
    if (!call) return this.listener.pass(notification);
    const { scheduler } = this.host.kernel;
    const step = this.attempt(call, HANDLERS[notification.number].handler);
    if (step instanceof Wait) this.waiting.add(call, step);
    // The answer comes last, so that any signal which the call's packets raise is there when it returns.
    scheduler.settle();
    if (!(step instanceof Wait)) this.answer(call, step);
  }

  /** Undefined for a call that is the real kernel's business. */
  private admit(notification: Notification): TrappedCall | undefined {
    const { callers } = this.facilities;
    const caller: Caller | undefined = callers.of(notification.tid, true);
    if (!caller) return undefined;
    const { isOnSocket } = HANDLERS[notification.number];
    const fd = notification.ints[0];
    if (isOnSocket && caller.descriptors.familiar(fd)) return new TrappedCall(this.facilities, notification, caller);
    const identity = isOnSocket ? caller.thread.identify(fd) : FileKind.NOT_OPEN;
    // The thread that we know by this number may be an earlier one.
    if (identity === FileKind.NOT_OPEN && !caller.thread.isAlive && callers.forgetIfGone(caller)) {
      return this.admit(notification);
    }
    if (isOnSocket && !caller.descriptors.virtual(fd, identity)) return undefined;
    return new TrappedCall(this.facilities, notification, caller);
  }
}
