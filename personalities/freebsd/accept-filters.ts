// accept_filter(9): a listener keeps a new connection back until its first request is there to be read.
import { fail, INVALID, type Outcome, type Watcher } from '../../core/base/step.js';
import { Poll, READABLE } from '../../core/file/open-file.js';
import type { StructCodec } from '../../core/kernel/parts.js';
import { AcceptQueue } from '../../core/socket/accept-queue.js';
import { mechanism } from '../../core/socket/option.js';
import type { Socket } from '../../core/socket/socket.js';
import { StreamSocket } from '../../core/socket/stream-socket.js';
import { acceptFilterHolds } from './accept-filters.quirks.js';
import { HttpRequestScanner } from './http-request-scanner.js';
import { earlierSource } from './sources.js';

/** `struct accept_filter_arg`, the value of SO_ACCEPTFILTER. */
export interface AcceptFilter {
  /** `'dataready'` or `'httpready'`. */
  name: string;
  /** Neither filter takes one. */
  arg?: string;
}

const NAME_SIZE = 16;
const STRUCT_SIZE = 256;

/** Makes the test of whether one connection may go on to `accept`. */
type Filter = (socket: Socket) => () => boolean;

const FILTERS = new Map<string, Filter>([
  ['dataready', (socket) => () => (socket.poll() & Poll.POLLIN) !== 0],
  [
    'httpready',
    (socket) => {
      if (!(socket instanceof StreamSocket)) return () => true;
      const { inbox, options } = socket;
      const scanner = new HttpRequestScanner(inbox.ring);
      // A scaled window closes a little before the last byte of room is used.
      const isFull = (): boolean => options.receiveBuffer - inbox.length < socket.kernel.limits.defaultMss;
      return () => socket.receiveShut || (inbox.length > 0 && isFull()) || !scanner.needsMore();
    },
  ],
]);

class FilteringQueue extends AcceptQueue {
  filterName: string | undefined = undefined;
  /** The connections that the filter keeps back, oldest first. */
  readonly held = new Map<Socket, Watcher>();

  constructor(private readonly owner: Socket) {
    super(owner);
  }

  override add(socket: Socket): void {
    const isReady = FILTERS.get(this.filterName ?? '')?.(socket);
    if (!isReady || isReady() || !socket.kernel.ask(acceptFilterHolds)) return super.add(socket);
    for (const oldest of this.held.keys()) {
      if (this.held.size <= this.backlog) break;
      this.letGo(oldest).abort();
    }
    // The queues change only once the socket has finished telling its watchers.
    const promote = { run: () => void (this.held.has(socket) && isReady() && super.add(this.letGo(socket))) };
    const watcher = { notify: (events: number) => void (events & READABLE && socket.kernel.scheduler.retry(promote)) };
    this.held.set(socket, watcher);
    socket.waiters.add(watcher);
  }

  override take(): Socket | undefined {
    const socket = super.take();
    if (socket || this.owner.acceptQueue === this) return socket;
    // The listener is closing, and empties its queue to abort what it finds.
    const [oldest] = this.held.keys();
    return oldest && this.letGo(oldest);
  }

  removeFilter(): void {
    this.filterName = undefined;
    for (const socket of this.held.keys()) super.add(this.letGo(socket));
  }

  private letGo(socket: Socket): Socket {
    socket.waiters.remove(this.held.get(socket) as Watcher);
    this.held.delete(socket);
    return socket;
  }
}

function filteringQueueOf({ acceptQueue }: Socket): FilteringQueue | undefined {
  return acceptQueue instanceof FilteringQueue ? acceptQueue : undefined;
}

function install(listener: Socket, name: string): Outcome<void> {
  if (!FILTERS.has(name)) return fail('ENOENT');
  const plain = listener.acceptQueue;
  let queue = filteringQueueOf(listener);
  if (!plain || queue?.filterName) return INVALID;
  if (!queue) {
    listener.acceptQueue = queue = new FilteringQueue(listener);
    queue.backlog = plain.backlog;
    for (const socket of plain) queue.add(socket);
  }
  queue.filterName = name;
  return undefined;
}

function readText(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return String.fromCharCode(...bytes.subarray(0, end < 0 ? -1 : end));
}

function encodeFilter({ name, arg = '' }: AcceptFilter): Uint8Array {
  const bytes = new Uint8Array(STRUCT_SIZE);
  new TextEncoder().encodeInto(name, bytes.subarray(0, NAME_SIZE));
  new TextEncoder().encodeInto(arg, bytes.subarray(NAME_SIZE));
  return bytes;
}

export const acceptFilterStruct: StructCodec = {
  encode: (value) =>
    'name' in value && typeof value.name === 'string' ? encodeFilter(value as AcceptFilter) : undefined,
  decode: (bytes) => ({ name: readText(bytes.subarray(0, NAME_SIZE)), arg: readText(bytes.subarray(NAME_SIZE)) }),
};

export const filterAnswers = {
  'accept-filter-holds': earlierSource(false, 'uipc_socket.c solisten_clone, soisconnected'),
};

export const acceptFilter = mechanism({
  format: 'bytes',
  get(socket) {
    const name = filteringQueueOf(socket)?.filterName;
    return name ? encodeFilter({ name }) : INVALID;
  },
  set(socket, bytes) {
    // A null pointer arrives as no bytes.
    if (bytes.length === 0) return socket.acceptQueue ? filteringQueueOf(socket)?.removeFilter() : INVALID;
    return bytes.length < STRUCT_SIZE ? INVALID : install(socket, readText(bytes.subarray(0, NAME_SIZE)));
  },
});

/** SO_LISTENINCQLEN. */
export const heldConnections = mechanism({ format: 'int', get: (socket) => filteringQueueOf(socket)?.held.size ?? 0 });
