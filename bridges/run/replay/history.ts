// What is remembered of a run, so that the calls which led up to a result can be made again. The latest events are kept
// whole. Of older ones, each socket keeps those that set it up, and a count of the bytes that it has moved.
import { Blank, type CallEvent, Entry, type Event, type Identity, type Place, RECEIVES, SENDS } from './events.js';
import { NOT_NOW } from './gist.js';

/** In the units of `Entry.weight`. */
const RECENT_WEIGHT = 8192;
const MOST_OLD_EVENTS = 48;
const MOST_NEAR_SOCKETS = 256;
const MOST_SOCKETS = 2048;
/** A later call replaces an earlier one with so many first parameters in common. */
const SETTERS: Readonly<Record<string, number>> = { setsockopt: 2, fcntl: 1, ioctl: 1 };

/** What one socket keeps of the events that are no longer recent. */
class Past {
  events: Event[] = [];
  sent = 0;
  received = 0;
  lastSend: CallEvent | undefined = undefined;
}

export class History {
  private recent: Event[] = [];
  private oldest = 0;
  private weight = 0;
  private readonly pasts = new WeakMap<Identity, Past>();
  /** The sockets whose making is no longer recent, and whose end has not come or still is. */
  private readonly lasting = new Set<Identity>();

  add(event: Event): void {
    if (event.kind === 'call' && changesNothing(event.of)) return;
    this.recent.push(event);
    this.weight += weightOf(event);
    while (this.weight > RECENT_WEIGHT && this.oldest < this.recent.length - 1) {
      const old = this.recent[this.oldest++];
      this.weight -= weightOf(old);
      this.age(old);
    }
    if (this.oldest < RECENT_WEIGHT / 4) return;
    this.recent = this.recent.slice(this.oldest);
    this.oldest = 0;
  }

  /**
   * Events that lead up to one that has not been added, which is their last. The first list has only the sockets that
   * have shared a port or a path with the call's own while those were open, and no other established connection. The
   * next add those connections, and then the sockets that had gone before.
   */
  leadingTo(last: CallEvent): Event[][] {
    const recent = this.recent.slice(this.oldest).filter(({ time }) => time <= last.time);
    const own = withKin([last.of.subject, ...(last.of.opened ?? [])]);
    const places = new Set<Place>([...own].flatMap((socket) => socket.places));
    const since = Math.min(...[...own].map(({ madeAt }) => madeAt));
    const known = [...new Set([...this.lasting, ...recent.flatMap((event) => ownerOf(event) ?? [])])];
    const around = known.filter((socket) => socket.places.some((place) => places.has(place)));
    const present = around.filter(({ handles, closing }) => handles > 0 || (closing?.serial ?? Infinity) > since);
    const unsettled = present.filter(({ peer }) => !peer?.listener);
    let sockets = own;
    const circles = [unsettled.slice(-MOST_NEAR_SOCKETS), present.slice(-MOST_SOCKETS), around.slice(-MOST_SOCKETS)]
      .map((more) => (sockets = withKin([...sockets, ...more])))
      .filter((circle, index, all) => circle.size > (all[index - 1]?.size ?? -1));
    return circles.map((circle) => {
      const old = [...circle].flatMap((socket) => this.oldEventsOf(socket)).sort((a, b) => a.serial - b.serial);
      const belongs = (event: Event): boolean =>
        circle.has(ownerOf(event) as Identity) && !(event.kind === 'close' && event.isUndone);
      return [...[...old, ...recent].filter(belongs), last];
    });
  }

  private pastOf(socket: Identity): Past {
    let past = this.pasts.get(socket);
    if (!past) this.pasts.set(socket, (past = new Past()));
    return past;
  }

  private age(event: Event): void {
    if (event.kind === 'close') {
      if (event.isUndone) return;
      this.lasting.delete(event.of);
      return void this.pastOf(event.of).events.push(event);
    }
    const entry = event.of;
    const { name, subject, owner } = entry;
    if (!owner) return;
    if (event.kind === 'begin') return void this.pastOf(subject ?? owner).events.push(event);
    const begun = event.kind === 'end' ? this.takeBeginning(entry) : [];
    if (entry.isFlow) return this.tally(event, owner);
    // The first send of a datagram socket binds it, and gives it the port that answers come to.
    const isFirstSend = SENDS.has(name) && !this.pastOf(owner).lastSend;
    if (isFirstSend) this.pastOf(owner).lastSend = event;
    else if (SENDS.has(name) || RECEIVES.has(name) || (entry.hasFailed && name.startsWith('accept'))) return;
    for (const socket of entry.opened ?? []) if (socket) this.lasting.add(socket);
    const past = this.pastOf(owner);
    if (name in SETTERS) past.events = past.events.filter(({ of }) => !(of instanceof Entry && replaces(entry, of)));
    if (past.events.length < MOST_OLD_EVENTS) past.events.push(...begun, event);
  }

  private takeBeginning(entry: Entry): Event[] {
    const { events } = this.pastOf(entry.subject ?? (entry.owner as Identity));
    const index = events.findIndex(({ of }) => of === entry);
    return index < 0 ? [] : events.splice(index, 1);
  }

  private tally(event: CallEvent, socket: Identity): void {
    const { name, moved } = event.of;
    const past = this.pastOf(socket);
    if (!SENDS.has(name)) return void (past.received += moved);
    past.sent += moved;
    if (moved > 0) past.lastSend = event;
  }

  /** One send stands for all the bytes that the peer had yet to read. */
  private oldEventsOf(socket: Identity): Event[] {
    const { events = [], sent = 0, lastSend } = this.pasts.get(socket) ?? {};
    const unread = sent - ((socket.peer && this.pasts.get(socket.peer)?.received) ?? 0);
    if (!lastSend || unread <= 0) return events;
    const send = new Entry(socket.host, 'write', socket, [new Blank(unread)]);
    Object.assign(send, { gist: `${unread}`, isFlow: true, wanted: unread, moved: unread });
    return [...events, { ...lastSend, kind: 'call', of: send }];
  }
}

function weightOf({ kind, of }: Event): number {
  return kind === 'close' ? 1 : of.weight;
}

function ownerOf(event: Event): Identity | undefined {
  return event.kind === 'close' ? event.of : event.of.owner;
}

function changesNothing({ name, gist, hasDiffered, owner }: Entry): boolean {
  return !owner || name === 'getsockname' || name === 'getpeername' || (gist === NOT_NOW && !hasDiffered);
}

function replaces(later: Entry, { name, parameters }: Entry): boolean {
  if (name !== later.name) return false;
  const [key, laterKey] = [parameters, later.parameters].map((all) => all.slice(0, SETTERS[name]).join());
  // Each of the structures, as of a membership, adds to the earlier ones.
  const value = parameters[SETTERS[name]];
  return key === laterKey && !(value instanceof Uint8Array && value.length > Int32Array.BYTES_PER_ELEMENT);
}

/** Sockets, with the other ends of their connections and the listeners that those came from. */
function withKin(sockets: readonly (Identity | undefined)[]): Set<Identity> {
  const all = new Set(sockets.filter((socket) => socket !== undefined));
  for (const { peer, listener } of all) for (const kin of [peer, listener]) if (kin) all.add(kin);
  return all;
}
