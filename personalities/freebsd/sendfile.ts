// sendfile(2), as `sendfile` and `vn_sendfile` in kern_sendfile.c of 14.0-STABLE have it.
import { isObject, toInt } from '../../core/abi/numbers.js';
import { Failure, INVALID, type Outcome, type Step } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import type { Socket } from '../../core/socket/socket.js';
import { type Pointer, store, toOffset } from '../shared/common/pointer.js';
import {
  type FileArgument,
  fileArgument,
  type HeadersAndTrailers,
  Transfer,
  vectorsArgument,
} from '../shared/sendfile/transfer.js';

/** FreeBSD's `sendfile`. */
export interface FreeBSDSendfile {
  /**
   * Sends `nbytes` of a file from `offset`, or with 0 the rest of it. `sbytes` gets the count, with headers and
   * trailers, even when the call fails: EAGAIN and EINTR can come after a part has gone. Fails also with EBADF, EINVAL,
   * ENOTSOCK, ENOTCONN or EPIPE.
   */
  sendfile(
    file: FileArgument,
    socket: number,
    offset: number,
    nbytes: number,
    hdtr?: HeadersAndTrailers | null,
    sbytes?: Pointer<number> | null,
    flags?: number,
  ): Promise<void>;
}

/** They tune the disk cache, which is not modelled. */
export const SENDFILE_CONSTANTS = {
  SF_NODISKIO: 0x1,
  SF_MNOWAIT: 0x2,
  SF_SYNC: 0x4,
  SF_USER_READAHEAD: 0x8,
  SF_NOCACHE: 0x10,
} as const;

/** It stays raised after the call. */
function raiseLowWater({ options }: Socket): void {
  options.sendLowWater = Math.max(options.sendLowWater, options.sendBuffer >> 1);
}

function sendfile(task: Task, ...[source, fd, start, nbytes, hdtr, sbytes]: unknown[]): Step<void> {
  const offset = toOffset(start);
  if (offset < 0) return INVALID;
  const headers = vectorsArgument(task, isObject(hdtr) ? hdtr.headers : null);
  if (headers instanceof Failure) return headers;
  const trailers = vectorsArgument(task, isObject(hdtr) ? hdtr.trailers : null);
  if (trailers instanceof Failure) return trailers;
  const file = fileArgument(task, source);
  if (file instanceof Failure) return file;
  store(sbytes, 0);
  if (!file) return INVALID;
  const socket = task.descriptors.socket(toInt(fd));
  if (socket instanceof Failure) return socket;
  if (socket.kind.type !== 'SOCK_STREAM') return INVALID;

  const transfer = new Transfer(task, socket);
  const length = Math.min(toOffset(nbytes) > 0 ? toOffset(nbytes) : Infinity, file.size - offset);
  // The headers go with the first piece of the file, and so not at all without one.
  const body = [
    () => raiseLowWater(socket),
    () => transfer.writeAll(headers, false),
    () => transfer.copy(file, offset, length, false),
  ];
  return transfer.run([...(length > 0 ? body : []), () => transfer.write(trailers)], (failure): Outcome<void> => {
    store(sbytes, transfer.sent);
    return failure;
  });
}

export const fileSending: Extension = { calls: { sendfile: { blocks: true, step: sendfile } } };
