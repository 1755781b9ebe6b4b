import { closeSync, openSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { reasonOf } from './files.js';
import { writeAll } from './streams.js';

const LARGEST_CAPTURE_MIB = 256;

/** A pcap file that is written as packets come, up to a stated size. */
export class CaptureFile {
  private readonly fd: number;
  private size = 0;
  /** What the user should know, once packets have been left out. */
  warning: string | undefined = undefined;

  constructor(private readonly path: string) {
    try {
      this.fd = openSync(path, 'w');
    } catch (error) {
      throw new UsageError(`Cannot write ${path}: ${reasonOf(error)}.`);
    }
  }

  /** Never throws, since it is called from inside the stack. */
  readonly write = (chunk: Uint8Array): void => {
    if (this.warning) return;
    try {
      if ((this.size += chunk.length) <= LARGEST_CAPTURE_MIB * 2 ** 20) writeAll(this.fd, chunk);
      else this.warning = `${this.path} ends at the limit of ${LARGEST_CAPTURE_MIB} MiB.`;
    } catch (error) {
      this.warning = `${this.path} is incomplete: ${reasonOf(error)}.`;
    }
  };

  close(): void {
    closeSync(this.fd);
  }
}
