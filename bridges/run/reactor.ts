import { linuxHeaders } from '../../personalities/linux/abi/headers.js';
import { koffi } from '../libc/libc.js';
import type { Listener, Notification } from './machine/listener.js';
import { EpollOperation, O_CLOEXEC, POLLIN, Sys } from './machine/numbers.js';
import { Block, close, must, sys } from './machine/system.js';

const POLLFD = linuxHeaders.structure('pollfd');
const EVENT = linuxHeaders.structure('epoll_event');
const ITIMERSPEC = linuxHeaders.structure('itimerspec');
const { revents } = POLLFD.fields;
/** Where each `struct pollfd` of a turn starts. */
const [LISTENER, EPOLL, TIMER] = [0, POLLFD.size, 2 * POLLFD.size];

const CLOCK_MONOTONIC = 1;
const EVENTS_AT_ONCE = 256;
/** How long a busy program may keep Node's own timers and sockets waiting. */
const TURN_MS = 1;

type Handler = (events: number) => void;

/** Waits for trapped calls, and for events on the supervisor's own descriptors, from inside Node's event loop. */
export class Reactor {
  private readonly epoll = must(sys(Sys.epoll_create1, O_CLOEXEC), 'create an epoll instance');
  /** Ends a turn. A timeout for each wait would cost more than the rest of a call, in setting the processor's timer. */
  private readonly timer = must(sys(Sys.timerfd_create, CLOCK_MONOTONIC, O_CLOEXEC), 'create a timer');
  private readonly turnLength = new Block(ITIMERSPEC.size);
  private readonly handlers = new Map<number, Handler>();
  private readonly events = new Block(EVENTS_AT_ONCE * EVENT.size);
  private readonly interest = new Block(EVENT.size);
  private readonly sources = new Block(3 * POLLFD.size);
  private readonly handles: { close(): void }[];

  /**
   * @param onError takes whatever a handler throws
   * @param mayLinger whether Node's event loop can wait a moment, as it has no traffic of its own to carry
   */
  constructor(
    private readonly listener: Listener,
    private readonly onCall: (call: Notification) => void,
    private readonly onError: (error: unknown) => void,
    private readonly mayLinger = true,
  ) {
    listener.takeTurns();
    // The listener is looked at first. So when a call is seen, so is each `close` that came before it.
    this.sources.bytes.set(POLLFD.pack(...[listener.fd, this.epoll, this.timer].map((fd) => ({ fd, events: POLLIN }))));
    const turnLength = linuxHeaders.structure('timespec').pack({ tv_nsec: TURN_MS * 1e6 });
    ITIMERSPEC.fields.it_value.bytesIn(this.turnLength.bytes).set(turnLength);
    this.handles = [listener.fd, this.epoll].map((fd) => koffi().node.poll(fd, { readable: true }, () => this.turn()));
  }

  /**
   * Calls `handler` on any of `events`, and on a hang-up.
   * @returns 0, or a negated errno. EPERM is for a file that is always ready.
   */
  watch(fd: number, events: number, handler: Handler): number {
    EVENT.fields.events.set(this.interest.bytes, 0, events);
    EVENT.fields.data.set(this.interest.bytes, 0, fd);
    const result = sys(Sys.epoll_ctl, this.epoll, EpollOperation.ADD, fd, this.interest.address);
    if (result === 0) this.handlers.set(fd, handler);
    return result;
  }

  unwatch(fd: number): void {
    if (this.handlers.delete(fd)) sys(Sys.epoll_ctl, this.epoll, EpollOperation.DEL, fd);
  }

  /** Closes a descriptor, watched or not. */
  discard(fd: number): void {
    this.unwatch(fd);
    close(fd);
  }

  /** Runs the handlers of all that is ready now. */
  dispatch(): void {
    for (let count = EVENTS_AT_ONCE; count === EVENTS_AT_ONCE;) {
      count = sys(Sys.epoll_wait, this.epoll, this.events.address, EVENTS_AT_ONCE, 0);
      // A handler may close a descriptor whose number another then reuses, so all are looked up first.
      const ready = Array.from({ length: count }, (_, index) => {
        const at = index * EVENT.size;
        const fd = EVENT.fields.data.get(this.events.bytes, at);
        return { fd, events: EVENT.fields.events.getSigned(this.events.bytes, at), handler: this.handlers.get(fd) };
      });
      for (const { fd, events, handler } of ready) if (this.handlers.get(fd) === handler) handler?.(events);
    }
  }

  close(): void {
    for (const handle of this.handles) handle.close();
    for (const fd of this.handlers.keys()) close(fd);
    this.handlers.clear();
    close(this.epoll);
    close(this.timer);
  }

  private turn(): void {
    const { bytes, address } = this.sources;
    // After one call the next is likely, and waiting for it here is cheaper than a trip round the event loop.
    const patience = this.mayLinger ? -1 : 0;
    sys(Sys.timerfd_settime, this.timer, 0, this.turnLength.address);
    try {
      while (sys(Sys.poll, address, 3, patience) > 0) {
        const hasCall = revents.get(bytes, LISTENER) & POLLIN;
        if (revents.get(bytes, EPOLL) !== 0) this.dispatch();
        else if (!hasCall) return;
        const call = hasCall && this.listener.receive();
        if (call) this.onCall(call);
        if (revents.get(bytes, TIMER) !== 0) return;
      }
    } catch (error) {
      this.onError(error);
    }
  }
}
