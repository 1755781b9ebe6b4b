// The supervisor's side of the keeper. It imports little, so that the keeper can start while the stack is loading.
import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { constants, release } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex, Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../../core/base/errors.js';
import { errnoName } from '../../libc/libc.js';
import { adoptOrphans, killDescendants } from './descendants.js';
import { O_CLOEXEC, Sys } from './numbers.js';
import { BELL, CHANNEL_FD, LISTENER_FD, type News, type Order, type Request } from './protocol.js';
import { unsupportedBecause } from './release.js';
import { Block, close, Errno, must, sys } from './system.js';

function isOnPath(program: string): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, program)));
}

/** The program could not be started. `status` is the one that a shell gives for the cause. */
export class CannotStartError extends UsageError {
  readonly status: number;

  constructor(program: string, errno: number) {
    // The search also ends in EACCES when all that it met was a folder that it may not enter (exec(3)).
    if (errno === Errno.EACCES && !program.includes('/') && !isOnPath(program)) errno = Errno.ENOENT;
    const causes: Record<number, string> = {
      [Errno.ENOENT]: 'there is no such command',
      [Errno.EACCES]: 'it is not an executable file',
      [Errno.ENOEXEC]: 'it is neither a program for this machine nor a script that starts with #!',
    };
    super(`Cannot run ${JSON.stringify(program)}: ${causes[errno] ?? errnoName(errno)}.`);
    this.status = errno === Errno.ENOENT ? 127 : 126;
  }
}

/** How a program ended. */
export interface Ending {
  /** Its exit status, or null if a signal ended it. */
  readonly status: number | null;
  readonly signal: NodeJS.Signals | null;
}

/** What this process has to do with a terminal. */
export function terminalState(): 'none' | 'foreground' | 'background' {
  const stat = readFileSync('/proc/self/stat', 'latin1');
  const [, , group, , terminal, foregroundGroup] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return terminal === '0' ? 'none' : group === foregroundGroup ? 'foreground' : 'background';
}

/** Our own arguments or environment as they were given, with a character for each byte. */
function rawStrings(file: 'cmdline' | 'environ'): string[] {
  return readFileSync(`/proc/self/${file}`, 'latin1').split('\0').slice(0, -1);
}

/** Node has lost any bytes of an argument that are not UTF-8. */
export function rawCommand(command: readonly string[]): string[] {
  const given = rawStrings('cmdline').slice(-command.length);
  return command.map((word, index) =>
    Buffer.from(given[index] ?? '', 'latin1').toString() === word ? given[index] : Buffer.from(word).toString('latin1'),
  );
}

/** Our own environment, with some variables added or replaced. */
export function environmentWith(variables: Readonly<Record<string, string>>): string[] {
  const kept = rawStrings('environ').filter((entry) => !Object.hasOwn(variables, entry.split('=', 1)[0]));
  return [...kept, ...Object.entries(variables).map((entry) => Buffer.from(entry.join('=')).toString('latin1'))];
}

/** A real pipe. Node's own are sockets, which a program cannot open as /dev/stdout. */
function outputPipe(): { reader: Readable; fd: number } {
  const { bytes, address } = new Block(8);
  must(sys(Sys.pipe2, address, O_CLOEXEC), 'create a pipe');
  return { reader: new Socket({ fd: bytes.readInt32LE(0), writable: false }), fd: bytes.readInt32LE(4) };
}

function endingOf(status: number): Ending {
  const number = status & 0x7f;
  if (number === 0) return { status: status >> 8, signal: null };
  const name = Object.entries(constants.signals).find(([, value]) => value === number)?.[0];
  return name ? { status: null, signal: name as NodeJS.Signals } : { status: 128 + number, signal: null };
}

function noFilter(errno: number): UsageError {
  const cause =
    errno === Errno.EBUSY
      ? 'another supervisor, such as an outer "polysock run", already traps the calls of this process'
      : `the kernel refused a seccomp filter with ${errnoName(errno)}`;
  return new UsageError(`Cannot run programs here: ${cause}.`);
}

const ownChildren = new Set<number>();

/** Tells a child of polysock's own from an orphan of a program. */
export function asOwnChild(child: ChildProcess): ChildProcess {
  const { pid = 0 } = child;
  ownChildren.add(pid);
  return child.on('exit', () => ownChildren.delete(pid));
}

interface LaunchSettings {
  /** Whether its calls come to a supervisor. */
  readonly trap: boolean;
  /** Gives the program no input, and pipes for its output. */
  readonly capture: boolean;
  /** False leaves a trapped program untraced. */
  readonly ptrace?: boolean;
}

/** A program on its way. It starts after `start`, and a trapped one when its listener is first served. */
export class Launch {
  /** Its standard output and standard error, if they are captured. */
  readonly outputs: readonly Readable[];
  /** Settles once the program and all its descendants are gone. */
  readonly ended: Promise<Ending>;
  /** Whether the terminal's signals reach the program by themselves. */
  readonly sharesGroup: boolean;
  /** The program's, once it has started. */
  pid: number | undefined = undefined;
  /** Hears when a signal stops the program, and without a signal when it goes on. */
  onStop: ((signal?: number) => void) | undefined = undefined;
  /** Hears of each traced process that crashes, or ends with a status other than 0. */
  onFailure: ((pid: number) => void) | undefined = undefined;
  private readonly keeper: ChildProcess;
  private readonly channel: Duplex;
  private readonly listenerIsReady: Promise<unknown>;
  private readonly started: Promise<number>;
  private readonly order: Omit<Order, 'environment'>;
  private isServed: boolean;
  private adoptsOrphans = false;

  constructor(command: readonly string[], { trap, capture, ptrace = true }: LaunchSettings) {
    const obstacle = unsupportedBecause(process.platform, process.arch, release());
    if (obstacle) throw new UsageError(obstacle);
    if (!existsSync('/proc/thread-self/children')) {
      throw new UsageError('Running programs needs /proc, from a kernel built with CONFIG_PROC_CHILDREN.');
    }
    if (!command[0]) throw new UsageError('There is no command to run. Give it after "--".');

    const pipes = capture ? [outputPipe(), outputPipe()] : [];
    const streams = capture ? ['ignore' as const, ...pipes.map(({ fd }) => fd)] : [0, 1, 2];
    const script = fileURLToPath(new URL('../keeper/main.js', import.meta.url));
    // The environment goes by the channel, as NODE_OPTIONS and the like are meant for the program.
    this.keeper = spawn(process.execPath, [script, `${process.pid}`], { stdio: [...streams, 'pipe', 'pipe'], env: {} });
    asOwnChild(this.keeper);
    for (const { fd } of pipes) close(fd);
    this.outputs = pipes.map(({ reader }) => reader);
    this.channel = this.keeper.stdio[CHANNEL_FD] as Duplex;
    this.isServed = !trap;
    this.sharesGroup = !capture && terminalState() !== 'none';
    this.order = {
      command: rawCommand(command),
      trap,
      trace: trap && ptrace,
      sharesGroup: this.sharesGroup,
    };

    const gate = (this.keeper.stdio[LISTENER_FD] as Readable).resume();
    this.listenerIsReady = new Promise((resolve) => gate.on('close', resolve));
    let onStart: (pid: number) => void;
    this.started = new Promise((resolve) => (onStart = resolve));
    void this.started.then((pid) => (this.pid = pid));
    this.ended = new Promise((resolve, reject) => {
      this.keeper.on('error', reject);
      this.keeper.on('close', (status) => {
        // A keeper that was killed has left the program to us.
        if (status !== 0 && this.adoptsOrphans) killDescendants(ownChildren);
        reject(new UsageError('The process that watches over the program was killed, and so the program was too.'));
      });
      const lines = createInterface(this.channel).on('error', () => undefined);
      lines.on('line', (line) => {
        const news = JSON.parse(line) as News;
        if (news.kind === 'started') onStart(news.pid);
        else if (news.kind === 'stopped') this.onStop?.(news.signal);
        else if (news.kind === 'continued') this.onStop?.();
        else if (news.kind === 'failed') this.onFailure?.(news.pid);
        else if (news.kind === 'ended') resolve(endingOf(news.status));
        else reject(news.kind === 'no-filter' ? noFilter(news.errno) : new CannotStartError(command[0], news.errno));
      });
    });
    // It may fail before anyone waits for it.
    this.ended.catch(() => undefined);
    try {
      adoptOrphans();
      this.adoptsOrphans = true;
    } catch (error) {
      this.abandon();
      throw error;
    }
  }

  /** @param variables what the program's environment has in addition to ours */
  start(variables: Readonly<Record<string, string>> = {}): void {
    this.channel.write(`${JSON.stringify({ ...this.order, environment: environmentWith(variables) })}\n`, 'latin1');
  }

  get keeperPid(): number {
    return this.keeper.pid ?? 0;
  }

  /** The descriptor on which the program's calls arrive. */
  async takeListener(): Promise<number> {
    await Promise.race([this.listenerIsReady, this.ended]);
    const keeper = sys(Sys.pidfd_open, this.keeper.pid);
    const listener = keeper < 0 ? keeper : sys(Sys.pidfd_getfd, keeper, LISTENER_FD);
    close(keeper);
    this.isServed = listener >= 0;
    if (this.isServed) return listener;
    // Any other error means that the keeper has ended, and it has said why.
    if (listener !== -Errno.EPERM && listener !== -Errno.ENOSYS) await this.ended;
    throw new UsageError(
      `Cannot run programs here: pidfd_getfd failed with ${errnoName(-listener)}. ` +
        'A container needs the SYS_PTRACE capability, and kernel.yama.ptrace_scope must be 0 or 1.',
    );
  }

  /** Sends a signal to the program, or to its whole process group if it has its own, once it has started. */
  signal(signal: NodeJS.Signals, toGroup: boolean): void {
    void this.started.then((pid) =>
      sys(Sys.kill, toGroup && !this.sharesGroup ? -pid : pid, constants.signals[signal]),
    );
  }

  request(request: Request): void {
    if (this.channel.writable) this.channel.write(`${JSON.stringify(request)}\n`, () => this.ring());
  }

  /** Has the program and its descendants killed. */
  stop(): void {
    this.channel.end(() => this.ring());
  }

  /** Ends the launch at whatever stage it is. Until its listener is served, the keeper is deaf to `stop`. */
  abandon(): void {
    if (this.isServed) this.stop();
    else this.keeper.kill('SIGKILL');
  }

  /** Before the program has started, the keeper may not yet have a handler for it. */
  private ring(): void {
    if (this.pid !== undefined) this.keeper.kill(BELL);
  }
}
