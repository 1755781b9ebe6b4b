// A program's socket calls in a form that can be made again on another host. It keeps the lengths of data, not the data.
import type { Question } from '../../../core/base/step.js';
import type { SocketKind } from '../../../core/socket/socket.js';
import type { PathNamespace } from '../../../core/unix/paths.js';

export const SENDS: ReadonlySet<string> = new Set(['send', 'sendto', 'sendmsg', 'write', 'writev', 'sendmmsg']);
export const RECEIVES: ReadonlySet<string> = new Set(['recv', 'recvfrom', 'recvmsg', 'read', 'readv', 'recvmmsg']);

/** A socket on which one of these works on one host and fails on another has nothing more in common between them. */
export const SETS_UP: ReadonlySet<string> = new Set(['bind', 'connect', 'listen']);

/** Stands for a buffer whose content does not matter. */
export class Blank {
  constructor(readonly length: number) {}
}

/** Stands for the descriptors that a control message passes: by socket, or undefined for any other file. */
export class Rights {
  constructor(readonly sockets: readonly (Identity | undefined)[]) {}
}

/** A port or a path, at which sockets meet or get in each other's way. */
export type Place = number | string;

const MOST_PLACES = 8;

/** A socket, apart from any kernel. */
export class Identity {
  readonly isStream: boolean;
  /** How many times the program has been given it, less how many of those it has closed. */
  handles = 0;
  closing: Closing | undefined = undefined;
  peer: Identity | undefined = undefined;
  /** The listener that it was accepted from. */
  listener: Identity | undefined = undefined;
  /** The latest that it has had or named. */
  readonly places: Place[] = [];
  /** When its last event had been dealt with. What happens to its connection long after that, a timer has done. */
  activeAt = 0;
  /** Whether it has used an option that only the platform has. */
  isPorted = false;
  /** How many events there had been when its readiness was last compared. */
  lookedAt = -1;

  /**
   * @param host the index of its host
   * @param madeAt how many events there had been by then
   */
  constructor(
    readonly host: number,
    readonly kind: SocketKind,
    readonly madeAt = 0,
  ) {
    this.isStream = kind.type === 'SOCK_STREAM';
  }

  /** For how long nothing has been done at either end of it. */
  idleAt(time: number): number {
    return time - Math.max(this.activeAt, this.peer?.activeAt ?? 0);
  }

  notePlace(given: Place): void {
    // The ports of streams and those of datagrams have nothing to do with each other.
    const place = typeof given === 'number' && !this.isStream ? -given : given;
    if (!place || this.places.includes(place)) return;
    // The first is its own.
    if (this.places.push(place) > MOST_PLACES) this.places.splice(1, 1);
  }
}

/** One call. */
export class Entry {
  /** What the file system answered. */
  paths: { find?: ReturnType<PathNamespace['find']>; create?: ReturnType<PathNamespace['create']> } | undefined =
    undefined;
  /** Its result. For a call that waits, it is empty until the end. */
  gist = '';
  hasFailed = false;
  /** The quirk that chose its error. */
  quirk: Question | undefined = undefined;
  opened: readonly (Identity | undefined)[] | undefined = undefined;
  /** The subject's own port afterwards. */
  port = 0;
  /** Whether it has left the choice of that port to the host. */
  isPortAutomatic = false;
  /** Whether it only moves the next bytes of a stream, and if so how many it asked for and how many it moved. */
  isFlow = false;
  wanted = 0;
  moved = 0;
  /** Roughly how much memory it takes, where a plain call takes 1. */
  weight = 1;
  waitedMs = 0;
  /** Whether it gave another result as Linux, and so may have left its sockets in another state there. */
  hasDiffered = false;

  /**
   * @param subject undefined for a call that makes sockets
   * @param parameters those after the descriptor. For `poll` and its kin, the events that were asked of the one socket.
   * @param isCompared false for polysock's own calls, and for those of the platform's own interface
   */
  constructor(
    readonly host: number,
    readonly name: string,
    readonly subject: Identity | undefined,
    readonly parameters: readonly unknown[],
    readonly uid = 0,
    readonly isCompared = true,
  ) {}

  /** The socket that it makes, or else the one that it is on. */
  get owner(): Identity | undefined {
    return (RECEIVES.has(this.name) ? undefined : this.opened?.[0]) ?? this.subject;
  }
}

interface Moment {
  readonly serial: number;
  readonly time: number;
}

/** A `call` ends at once. One that waits has a `begin` and an `end`. A `look` asks for the readiness of one socket. */
export interface CallEvent extends Moment {
  readonly kind: 'call' | 'begin' | 'end' | 'look';
  readonly of: Entry;
}

export interface Closing extends Moment {
  readonly kind: 'close';
  readonly of: Identity;
  /** Whether the socket was on its way in a message, and has come back. */
  isUndone: boolean;
}

export type Event = CallEvent | Closing;
