import { encodePath } from '../../../core/abi/path.js';
import { fail, Failure, type Outcome } from '../../../core/base/step.js';
import type { Task } from '../../../core/kernel/task.js';
import type { PathNamespace, PathNode } from '../../../core/unix/paths.js';
import { Caller } from '../caller.js';
import { openBriefly } from '../machine/budget.js';
import { refusalOf } from '../machine/memory.js';
import { AT_FDCWD, FileType, O_CLOEXEC, Sys } from '../machine/numbers.js';
import { Block, close, sys } from '../machine/system.js';

const AT_EACCESS = 0x200;
const O_PATH = 0x200000;
const W_OK = 2;
/** STATX_TYPE, STATX_INO and STATX_BTIME. */
const STATX_WANTED = 0x901;
/** Offsets in `struct statx`. */
const Statx = { MODE: 28, INODE: 32, BIRTH: 80, DEVICE: 136 };
const status = new Block(256);

/** The names of AF_UNIX sockets, in the real file system. The program can see, `chmod` and `unlink` them as usual. */
export class RealPaths implements PathNamespace {
  /**
   * The number of an inode is used again as soon as its name is gone, even if its socket is still open. Its time of
   * birth is too coarse to tell the two apart, so those that were made here are counted too.
   */
  private readonly generations = new Map<string, number>();

  find(path: string, task?: Task, isNew = false): Outcome<PathNode> {
    return asCaller(task, path, (directory, name) => {
      const result = sys(Sys.statx, directory, name, 0, STATX_WANTED, status.address);
      if (result < 0) return failure(result);
      const field = (at: number, size: number): string => status.bytes.toString('hex', at, at + size);
      const inode = field(Statx.DEVICE, 8) + field(Statx.INODE, 8);
      if (isNew) this.generations.set(inode, (this.generations.get(inode) ?? 0) + 1);
      return {
        id: `${inode} ${field(Statx.BIRTH, 12)} ${this.generations.get(inode)}`,
        isSocket: (status.bytes.readUInt16LE(Statx.MODE) & FileType.MASK) === FileType.SOCKET,
        isWritable: sys(Sys.faccessat2, directory, name, W_OK, AT_EACCESS) === 0,
      };
    });
  }

  create(path: string, isSocket: boolean, task?: Task): Outcome<PathNode> {
    const mode = (isSocket ? FileType.SOCKET : FileType.REGULAR) | 0o777;
    const made = asCaller(task, path, (directory, name) => {
      const ours = sys(Sys.umask, task instanceof Caller ? task.umask : 0o022);
      const result = sys(Sys.mknodat, directory, name, mode);
      sys(Sys.umask, ours);
      return nothingOr(result);
    });
    return made ?? this.find(path, task, true);
  }

  remove(path: string): Outcome<void> {
    return asCaller(undefined, path, (directory, name) => nothingOr(sys(Sys.unlinkat, directory, name)));
  }

  chmod(path: string, mode: number, task: Task): Outcome<void> {
    return asCaller(task, path, (directory, name) => nothingOr(sys(Sys.fchmodat, directory, name, mode)));
  }
}

function failure(result: number): Failure {
  return fail(refusalOf(result).code);
}

function nothingOr(result: number): Failure | undefined {
  return result < 0 ? failure(result) : undefined;
}

/** Acts on a path from the caller's root and working directory, with the caller's rights. */
function asCaller<T>(task: Task | undefined, path: string, act: (directory: number, name: number) => T): T | Failure {
  const isAbsolute = path.startsWith('/');
  const tid = task instanceof Caller ? task.thread.tid : process.pid;
  const start = Block.of(Buffer.from(`/proc/${tid}/${isAbsolute ? 'root' : 'cwd'}`));
  const directory = openBriefly(() => sys(Sys.openat, AT_FDCWD, start.address, O_PATH | O_CLOEXEC));
  if (directory < 0) return failure(directory);
  const name = Block.of(encodePath(isAbsolute ? `.${path}` : path));
  // Each of these gives the id that was in force, and changes nothing unless we are root.
  const gid = sys(Sys.setfsgid, task?.gid ?? -1);
  const uid = sys(Sys.setfsuid, task?.uid ?? -1);
  try {
    return act(directory, name.address);
  } finally {
    sys(Sys.setfsuid, uid);
    sys(Sys.setfsgid, gid);
    close(directory);
    // Until here the kernel may read the names, so they must not be collected.
    start.bytes[0] = name.bytes[0] = 0;
  }
}
