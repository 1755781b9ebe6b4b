// Ends a hung command together with all that it has started. It cannot have a process group of its own, since ssh then
// could not ask for a password at the terminal.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

interface Member {
  readonly pid: number;
  readonly parent: number;
  /** Tells it from a later process with the same id. */
  readonly startedAt: string;
}

/** Fields of /proc/PID/stat, counted from the one after the command's name (proc_pid_stat(5)). */
const [STATE, PARENT, START_TIME] = [0, 1, 19];

function fromProc(pid: string): Member[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[STATE] === 'Z' ? [] : [{ pid: +pid, parent: +fields[PARENT], startedAt: fields[START_TIME] }];
  } catch {
    return [];
  }
}

/** A small Linux may have no `ps`, and other systems have no such /proc. */
function livingProcesses(): Member[] {
  if (process.platform === 'linux')
    return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? fromProc(name) : []));
  const { stdout } = spawnSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'lstart='], { encoding: 'utf8' });
  return [...(stdout ?? '').matchAll(/^ *(\d+) +(\d+) +(.*)$/gm)].map(([, pid, parent, startedAt]) => ({
    pid: +pid,
    parent: +parent,
    startedAt,
  }));
}

/** A process and its descendants. It remembers them, since one whose parent has ended can no longer be traced. */
export class Family {
  private members: Member[];

  constructor(pid: number) {
    this.members = livingProcesses().filter((each) => each.pid === pid);
  }

  /** Those that still run, with any that they have started meanwhile. */
  living(): number[] {
    const all = livingProcesses();
    const found = new Set(
      all.filter((each) => this.members.some(({ pid, startedAt }) => pid === each.pid && startedAt === each.startedAt)),
    );
    for (const { pid } of found) for (const each of all) if (each.parent === pid) found.add(each);
    this.members = [...found];
    return this.members.map(({ pid }) => pid);
  }

  signal(name: NodeJS.Signals): void {
    for (const pid of this.living()) {
      try {
        process.kill(pid, name);
      } catch {
        // It has just ended, or runs as another user.
      }
    }
  }
}
