// The empty directory that holds a host's paths.
import { chmodSync, closeSync, mkdirSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export class PrivateDirectory {
  readonly fd: number;
  private readonly parent = mkdtempSync(join(tmpdir(), 'polysock-'));

  constructor() {
    // Open to every user of the host, inside a parent that keeps the machine's users out.
    const path = join(this.parent, 'paths');
    mkdirSync(path);
    chmodSync(path, 0o777);
    this.fd = openSync(path, 'r');
  }

  remove(): void {
    closeSync(this.fd);
    rmSync(this.parent, { recursive: true, force: true });
  }
}
