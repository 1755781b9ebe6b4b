// What every platform's `sendfile` does: it reads a file in chunks, and sends each as a write would.
import { asBytes } from '../../../core/abi/shapes.js';
import type { SendData } from '../../../core/abi/values.js';
import { Failure, INTERRUPTED, type Outcome, type Step, whenDone, WOULD_BLOCK } from '../../../core/base/step.js';
import { NullFile } from '../../../core/file/open-file.js';
import type { Task } from '../../../core/kernel/task.js';
import { toVectors } from '../../../core/process/marshal/buffers.js';
import { Msg, SendRequest } from '../../../core/socket/message.js';
import type { Socket } from '../../../core/socket/socket.js';
import { signalBrokenPipe } from '../../../core/socket/stream-send.js';
import { IoVector } from '../../../core/storage/io-vector.js';
import { andThen } from '../common/and-then.js';

/** The file that `sendfile` reads. A virtual host's files are all empty, so bytes or text can stand for one. */
export type FileArgument = number | Uint8Array | string;

/** `struct sf_hdtr`. */
export interface HeadersAndTrailers {
  /** What goes before the file. */
  headers?: readonly SendData[] | null;
  /** What goes after it. */
  trailers?: readonly SendData[] | null;
}

/** A regular file that is open for reading. */
export class FileContents {
  /** @param read gives fewer bytes only at the end of the file. They are good until the next read. */
  constructor(
    readonly size: number,
    readonly read: (offset: number, length: number) => Outcome<Uint8Array>,
  ) {}
}

const CHUNK = 256 * 1024;
const encoder = new TextEncoder();

/** Undefined for a descriptor of anything but a regular file. Under `polysock run`, the file has been looked up. */
export function fileArgument({ descriptors }: Task, given: unknown): Outcome<FileContents | undefined> {
  if (given instanceof FileContents || given instanceof Failure) return given;
  let bytes = typeof given === 'string' ? encoder.encode(given) : typeof given === 'object' && given && asBytes(given);
  if (!bytes) {
    const file = descriptors.file(given);
    if (!(file instanceof NullFile)) return file instanceof Failure ? file : undefined;
    bytes = new Uint8Array(0);
  }
  const whole = bytes;
  return new FileContents(whole.length, (offset, length) => whole.subarray(offset, offset + length));
}

/** All their bytes. Undefined for a null pointer. */
export function vectorsArgument({ kernel }: Task, iov: unknown): Outcome<Uint8Array | undefined> {
  const data = iov === undefined || iov === null ? undefined : toVectors(kernel, { iov }, 'send', 'readv');
  if (!(data instanceof IoVector)) return data;
  const bytes = new Uint8Array(data.length);
  data.drainToBytes(bytes, 0);
  return bytes;
}

type Send = (data: Uint8Array, raisesSigpipe: boolean) => Step<number>;

/** For the call that a task is starting. `polysock run` makes each send a call, which it can trace and compare. */
export const detours = new WeakMap<Task, Send>();

function sendDirectly(task: Task, socket: Socket): Send {
  return (data, raisesSigpipe) => {
    const request = new SendRequest(task, IoVector.of(data), raisesSigpipe ? 0 : Msg.MSG_NOSIGNAL);
    return whenDone(socket.send(request), (outcome) => signalBrokenPipe(socket, request, outcome));
  };
}

/** One part of a call. It fails, or gives undefined so that the next follows. */
export type Part = () => Step<void>;

export class Transfer {
  sent = 0;
  private readonly transmit: Send;

  constructor(
    task: Task,
    private readonly socket: Socket,
  ) {
    this.transmit = detours.get(task) ?? sendDirectly(task, socket);
  }

  /** Takes parts in turn, up to the first that fails. A time limit or a signal ends the whole. */
  run<T>(parts: readonly Part[], finish: (failure: Failure | undefined) => Outcome<T>): Step<T> {
    for (const [index, part] of parts.entries()) {
      const step = part();
      if (step === undefined) continue;
      const next = (outcome: Outcome<void>): Step<T> =>
        outcome ? finish(outcome) : this.run(parts.slice(index + 1), finish);
      return andThen(step, next, (outcome) => finish(outcome ?? INTERRUPTED), false);
    }
    return finish(undefined);
  }

  /** As one `writev`, which succeeds if it takes any of the data. */
  write(data: Uint8Array | undefined): Step<void> {
    return data && this.send(data, true, () => undefined);
  }

  /** Sends all of the data, or fails. */
  writeAll(data: Uint8Array | undefined, raisesSigpipe: boolean): Step<void> {
    if (!data || data.length === 0) return undefined;
    return this.send(data, raisesSigpipe, () => this.causeOfShortWrite(raisesSigpipe));
  }

  /** The same for a stretch of a file, as far as that reaches. */
  copy(file: FileContents, offset: number, length: number, raisesSigpipe: boolean): Step<void> {
    const end = Math.min(file.size, offset + length);
    for (let at = offset; at < end;) {
      const chunk = file.read(at, Math.min(CHUNK, end - at));
      if (chunk instanceof Failure) return chunk;
      if (chunk.length === 0) break;
      at += chunk.length;
      const step = this.writeAll(chunk, raisesSigpipe);
      if (step === undefined) continue;
      const next = (outcome: Outcome<void>): Step<void> => outcome ?? this.copy(file, at, end - at, raisesSigpipe);
      return andThen(step, next, (outcome) => outcome ?? INTERRUPTED, false);
    }
    return undefined;
  }

  private send(data: Uint8Array, raisesSigpipe: boolean, ifShort: () => Outcome<void>): Step<void> {
    const settle = (outcome: Outcome<number>): Outcome<void> => {
      if (outcome instanceof Failure) return outcome;
      this.sent += outcome;
      return outcome < data.length ? ifShort() : undefined;
    };
    const cutShort = (outcome: Outcome<number>, isLate: boolean): Failure => {
      if (typeof outcome === 'number') this.sent += outcome;
      return isLate ? WOULD_BLOCK : INTERRUPTED;
    };
    return andThen(this.transmit(data, raisesSigpipe), settle, cutShort, false);
  }

  /** A send that has taken a part keeps its error for the next. */
  private causeOfShortWrite(raisesSigpipe: boolean): Failure {
    const { error, sendShut } = this.socket;
    const next = error || sendShut ? this.transmit(new Uint8Array(0), raisesSigpipe) : undefined;
    return next instanceof Failure ? next : WOULD_BLOCK;
  }
}
