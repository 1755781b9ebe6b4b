import { NotOnPlatformError, NotReproducedError } from '../../core/base/errors.js';
import { type ErrorCode, fail, Failure, type Outcome, type Step, Wait } from '../../core/base/step.js';
import type { Host } from '../../core/network/host.js';
import { Post } from '../../personalities/shared/events/lookout.js';
import type { Auditor } from './auditor.js';
import { BufferPool } from './buffers.js';
import { type Caller, Callers } from './caller.js';
import { move } from './calls/move.js';
import { type Entry, entryOf } from './calls/table.js';
import { Dialects } from './dialect/dialect.js';
import { RealLookout } from './events/lookout.js';
import { RealPaths } from './files/paths.js';
import { StandIns } from './files/stand-ins.js';
import { Twins } from './files/twins.js';
import { Gateway } from './gateway.js';
import { KeeperLink } from './keeper-link.js';
import { SHORTAGE } from './machine/budget.js';
import type { Launch } from './machine/launch.js';
import type { Listener, Notification } from './machine/listener.js';
import { BAD_ADDRESS, Refusal, Shortfall } from './machine/memory.js';
import { Sys } from './machine/numbers.js';
import { MOVE_REQUEST } from './machine/placement.js';
import { FileKind } from './machine/thread.js';
import { type Observer, witnessFor } from './observer.js';
import { ownTask } from './own-task.js';
import { OwnerSignals } from './owner-signals.js';
import { outlined } from './program-buffers.js';
import { Reactor } from './reactor.js';
import type { Locator } from './replay/comparison.js';
import type { Journal } from './replay/journal.js';
import { type Facilities, PASS, TrappedCall } from './trapped-call.js';
import { type CallRunner, WaitingCalls } from './waiting-calls.js';
import { Withdrawals } from './withdrawals.js';

/** How a call fails when polysock does not reproduce what it asks for. */
const NOT_REPRODUCED: Readonly<Record<string, ErrorCode>> = {
  socket: 'EAFNOSUPPORT',
  socketpair: 'EAFNOSUPPORT',
  getsockopt: 'ENOPROTOOPT',
  setsockopt: 'ENOPROTOOPT',
  ioctl: 'ENOTTY',
};

/** A count of bytes is not the whole result of these. */
const HAS_MORE_TO_TELL = ['recvfrom', 'recvmsg', 'recvmmsg', 'sendmmsg'];

/** One host of a run. */
export interface Station {
  readonly host: Host;
  readonly auditor: Auditor;
}

export interface SupervisorOptions {
  /** Is told of a fault in polysock itself, after which the run cannot go on. */
  readonly onError: (error: unknown) => void;
  readonly observer?: Observer;
  readonly journal?: Journal;
  readonly locator?: Locator;
  /** Whether the hosts have no peer outside. */
  readonly isAlone: boolean;
}

/** Answers the trapped calls of a program and its descendants. They are on the first host, unless they have moved. */
export class Supervisor implements CallRunner {
  private readonly reactor: Reactor;
  private readonly waiting: WaitingCalls;
  private readonly keeper: KeeperLink;
  private readonly callers: Callers;
  private readonly hosts: readonly Host[];
  /** For each host. */
  private readonly facilities: readonly Facilities[];
  private readonly onError: (error: unknown) => void;
  /** The call whose step is running, if any. */
  private current: TrappedCall | undefined = undefined;

  constructor(
    stations: readonly Station[],
    launch: Launch,
    private readonly listener: Listener,
    { onError, observer, journal, locator, isAlone }: SupervisorOptions,
  ) {
    this.onError = onError;
    this.hosts = stations.map(({ host }) => host);
    const { scheduler } = stations[0].host.kernel;
    // What concerns no one host is counted with the first.
    const { findings } = stations[0].auditor;
    const onCall = (call: Notification): void => void (this.keeper.intercept(call) || this.serve(call));
    const reactor = (this.reactor = new Reactor(listener, onCall, onError, isAlone));
    this.waiting = new WaitingCalls(listener, this);
    const standIns = new StandIns(reactor, {
      strayData: () => findings.count('notReproduced', 'data from a process outside the run'),
      closed: (file, closing) => {
        journal?.closed(file);
        if (file.references > 0) this.waiting.dropKilled();
        scheduler.settle();
        // The real `close` has returned already.
        if (closing instanceof Wait && closing.retry() instanceof Wait) {
          findings.count('notReproduced', 'the wait of close under SO_LINGER');
        }
      },
    });
    const services = this.hosts.map((host) => ({
      kernel: host.kernel,
      reactor,
      standIns,
      twins: new Twins(ownTask(host), reactor),
    }));
    const handOver = (fd: number, closeOnExec: boolean): number => {
      const call = this.current as TrappedCall;
      call.hasInstalled = true;
      return listener.install(call.notification, fd, closeOnExec || call.closesOnExec);
    };
    const signals = new OwnerSignals(findings, launch.keeperPid);
    const callers = (this.callers = new Callers(services, handOver, signals));
    const withdrawals = new Withdrawals(listener, standIns);
    const keeper = (this.keeper = new KeeperLink(launch, listener, callers, withdrawals, (call) => this.serve(call)));
    const witnesses = [observer && witnessFor(observer), journal?.witness].filter((witness) => witness !== undefined);
    const buffers = new BufferPool();
    this.facilities = stations.map(({ host: { kernel }, auditor }, place) => {
      kernel.unix.paths = journal ? journal.recording(new RealPaths()) : new RealPaths();
      auditor.locate = (kind) => {
        const { notification, caller } = this.current as TrappedCall;
        return { call: entryOf(notification.arch, notification.number).name, site: locator?.siteOf(caller, kind) };
      };
      const isHeard: boolean[] = [];
      kernel.onAsk = ({ id, index }) => (isHeard[index] ||= Boolean(auditor.findings.asked.add(id)));
      const gateway = new Gateway(kernel, witnesses, outlined);
      const { twins } = services[place];
      const facilities = {
        auditor,
        callers,
        keeper,
        standIns,
        twins,
        gateway,
        buffers,
        dialects: new Dialects(auditor.offered),
      };
      kernel.state(Post).lookout = new RealLookout(facilities, reactor);
      return facilities;
    });
  }

  /** Takes note of the sockets that the program closed as it ended. */
  finish(): void {
    const [{ auditor, callers }] = this.facilities;
    this.waiting.dropKilled();
    this.reactor.dispatch();
    callers.close();
    const { unguarded } = this.keeper;
    if (unguarded > 0) auditor.findings.count('notReproduced', 'the guard against EINTR', unguarded);
  }

  close(): void {
    this.waiting.close();
    this.hosts[0].network.close();
    this.callers.close();
    this.reactor.close();
  }

  attempt(call: TrappedCall, action: (call: TrappedCall) => Step<number>): Step<number> {
    const outer = this.current;
    this.current = call;
    try {
      return action(call);
    } catch (error) {
      return this.outcomeOf(call, error);
    } finally {
      this.current = outer;
    }
  }

  answer(call: TrappedCall, outcome: Outcome<number>): void {
    const { gateway } = call.facilities;
    const { notification, caller } = call;
    const hasFailed = outcome instanceof Failure;
    gateway.conclude(caller, hasFailed ? outcome : undefined);
    call.end();
    // No error is taken for `PASS`.
    caller.lastAnswer = hasFailed ? 0 : outcome;
    if (outcome === PASS) return this.listener.pass(notification);
    this.listener.answer(notification, hasFailed ? -call.dialect.abi.errno(outcome.code) : outcome);
  }

  private outcomeOf(call: TrappedCall, error: unknown): Outcome<number> {
    const { findings } = call.facilities.auditor;
    if (error instanceof Shortfall && error.moved > 0 && !HAS_MORE_TO_TELL.includes(call.name)) return error.moved;
    if (error === BAD_ADDRESS && this.isHidden(call.caller)) return PASS;
    if (error === SHORTAGE) findings.count('notReproduced', 'more files than polysock may open');
    if (error instanceof Refusal) return fail(error.code);
    if (error instanceof NotReproducedError) findings.count('notReproduced', error.feature);
    else if (error instanceof NotOnPlatformError)
      findings.need({ feature: error.feature, handling: 'refused', isRefused: true });
    else this.onError(error);
    return fail(NOT_REPRODUCED[call.name] ?? 'EINVAL');
  }

  private isHidden({ thread, place }: Caller): boolean {
    const { isHidden } = thread;
    if (isHidden) this.facilities[place].auditor.findings.count('notReproduced', 'the calls of an unreadable program');
    return isHidden;
  }

  private serve(notification: Notification): void {
    const entry: Entry | undefined = entryOf(notification.arch, notification.number);
    const caller = entry && this.callers.of(notification.tid);
    if (!caller) return this.listener.pass(notification);
    const deadline = caller.deadline !== Infinity && repeats(notification, caller) ? caller.deadline : Infinity;
    caller.deadline = Infinity;
    caller.lastCall = notification;
    caller.lastAnswer = PASS;
    caller.withdrawnBefore = this.listener.withdrawn;
    if (entry.isOnSocket && !this.isOurs(caller, notification.ints[0])) return this.listener.pass(notification);

    const call = new TrappedCall(this.facilities[caller.place], notification, caller, deadline);
    if (notification.ints[0] === MOVE_REQUEST && notification.number === Sys.socket) return this.move(call);
    const step = this.attempt(call, entry.handler);
    if (step instanceof Wait) this.waiting.add(call, step);
    // The answer comes last, so that any signal which the call's packets raise is there when it returns.
    caller.kernel.scheduler.settle();
    if (!(step instanceof Wait)) this.answer(call, step);
  }

  private move(call: TrappedCall): void {
    this.answer(call, this.attempt(call, () => move(call, this.hosts)) as Outcome<number>);
    this.callers.forgetProcess(call.caller.pid);
  }

  private isOurs(caller: Caller, fd: number): boolean {
    const { descriptors, thread } = caller;
    if (descriptors.familiar(fd)) return true;
    const identity = thread.identify(fd);
    if (identity === FileKind.NOT_OPEN) this.isHidden(caller);
    return descriptors.virtual(fd, identity) !== undefined;
  }
}

function repeats({ number, words }: Notification, { lastCall }: Caller): boolean {
  return lastCall?.number === number && words.every((word, index) => word === lastCall.words[index]);
}
