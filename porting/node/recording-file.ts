// Recordings as files.
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { constants, gunzipSync } from 'node:zlib';
import { UsageError } from '../../core/base/errors.js';
import { type Entry, type Header, lineOf, type Recording } from '../recording/format.js';
import { parseRecording } from '../recording/parse.js';
import { reasonOf, statsOf } from './files.js';

const LARGEST_MIB = 256;
const LARGEST = LARGEST_MIB * 2 ** 20;

/** Reads a recording, which may be compressed with gzip. Its `problems` are for the caller to show. */
export function readRecording(path: string): Recording {
  return parseRecording(readBytes(path), path);
}

function readBytes(path: string): Uint8Array {
  const tooLarge = new UsageError(`${path} is larger than ${LARGEST_MIB} MiB, the limit for a recording.`);
  if ((statsOf(path)?.size ?? 0) > LARGEST) throw tooLarge;
  try {
    const bytes = readFileSync(path);
    const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
    // With this flush, a stream that is cut short gives what it has.
    return isGzip ? gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: LARGEST }) : bytes;
  } catch (error) {
    throw error instanceof RangeError ? tooLarge : new UsageError(`Cannot read ${path}: ${reasonOf(error)}.`);
  }
}

function exists(path: string): UsageError {
  return new UsageError(`${path} exists. Name another file, or give --force to replace it.`);
}

/** Writes each line as it comes, so that whatever ends a recording loses nothing before it. */
export class RecordingWriter {
  private readonly fd: number;

  /** For a refusal before any work is done. */
  static checkIsFree(path: string): void {
    if (statsOf(path)) throw exists(path);
  }

  constructor(
    private readonly path: string,
    header: Header,
    { replace = false } = {},
  ) {
    this.fd = this.writing(() => openSync(path, replace ? 'w' : 'wx'));
    this.add(header);
  }

  add(content: Header | Entry): void {
    this.writing(() => writeFileSync(this.fd, lineOf(content)));
  }

  /** Marks it as complete, and closes it. */
  end(): void {
    this.add({ kind: 'end' });
    this.writing(() => closeSync(this.fd));
  }

  private writing<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') throw exists(this.path);
      throw new UsageError(`Cannot write ${this.path}: ${reasonOf(error)}.`);
    }
  }
}
