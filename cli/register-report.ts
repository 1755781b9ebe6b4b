// One report for all the processes and threads of a suite. Each leaves its share in a folder, which the first one reads.
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { Findings } from '../bridges/run/findings.js';
import type { Sighting } from '../porting/findings/finding.js';
import { rank } from '../porting/findings/rank.js';
import { report } from './run-report.js';

interface Share {
  readonly differences: readonly Sighting[];
  readonly calls: number;
  readonly uncompared: number;
}

/** Node never tells the program that `shutdown` has failed. */
function excused(sighting: Sighting): Sighting {
  return sighting.call === 'shutdown' ? { ...sighting, excuse: 'ignored' } : sighting;
}

export class Shares {
  private readonly folder: string;
  private readonly isFirst: boolean;

  constructor(private readonly platform: string) {
    const { env } = process;
    this.isFirst = !env.POLYSOCK_SHARES;
    this.folder = env.POLYSOCK_SHARES ||= mkdtempSync(join(tmpdir(), 'polysock-'));
  }

  /** In place of this thread's earlier one. */
  put(share: Share): void {
    const file = join(this.folder, `${process.pid}-${threadId}`);
    try {
      writeFileSync(file, JSON.stringify(share));
      renameSync(file, `${file}.json`);
    } catch (error) {
      // The first process has ended, and its report is out.
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  }

  reportIfFirst(): void {
    if (!this.isFirst) return;
    const names = readdirSync(this.folder).filter((name) => name.endsWith('.json'));
    const shares = names.map((name) => JSON.parse(readFileSync(join(this.folder, name), 'utf8')) as Share);
    rmSync(this.folder, { recursive: true, force: true });
    const audit = new Findings();
    for (const { calls, uncompared } of shares) {
      audit.calls += calls;
      audit.uncompared += uncompared;
    }
    const differences = shares.flatMap((share) => share.differences).map(excused);
    const { POLYSOCK_REPORT: file, POLYSOCK_ALL: all } = process.env;
    const run = {
      command: process.argv,
      platform: this.platform,
      isStrict: false,
      showsAll: all === '1',
      opener: 'POLYSOCK_ALL=1',
    };
    report({ ...run, audit, differences, findings: rank(differences) }, file || undefined, undefined);
  }
}
