// A process of its own, between the supervisor and the program. It installs the filter, starts and traces the program,
// adopts the program's orphans, and kills them all when the program or the supervisor ends.
//
// The filter binds this thread too. So all that follows is synchronous, and uses only calls that the filter lets through.
import { constants } from 'node:os';
import { cFunction, symbolAddress } from '../../libc/libc.js';
import { adoptOrphans, killDescendants } from '../machine/descendants.js';
import { reportsDeliveries } from './delivery.js';
import { Filter } from './filter.js';
import { F_SETFD, O_CLOEXEC, Prctl, SIGACTION_SIZE, Sys, WaitOption } from '../machine/numbers.js';
import { BELL, CHANNEL_FD, LISTENER_FD, Topic } from '../machine/protocol.js';
import { hasThreadPidfds } from '../machine/release.js';
import { Status } from '../machine/status.js';
import { Block, close, sys, sysOnce, writeWord } from '../machine/system.js';
import { ask, readOrder, readRequests, tell } from './channel.js';
import { restoreStandardStreams, startProgram } from './spawn.js';
import { type JobState, Tracer } from './tracer.js';

const { SIGCONT, SIGHUP, SIGINT, SIGKILL, SIGTERM } = constants.signals;
const SIG_IGN = 1;
const SECCOMP_SET_MODE_FILTER = 1;
const FilterFlag = { SPEC_ALLOW: 4, NEW_LISTENER: 8, WAIT_KILLABLE_RECV: 32 };
const FD_CLOEXEC = 1;
/** The bell can ring just before a wait begins, and so goes unheard. This is how often it rings by itself. */
const BELL_INTERVAL_MS = 50;
const STOPPED = 0x7f;

const supervisor = Number(process.argv[2]);

/** Skips Node's own way out, which would put the terminal back as it was before the program. */
function exit(): void {
  sys(Sys.exit_group, 0);
}

function install(filter: Filter): void {
  const { code, count } = filter.assemble();
  // A `struct sock_fprog`, followed by the instructions that it points to.
  const program = new Block(16 + code.length);
  writeWord(program.bytes, 0, count);
  writeWord(program.bytes, 8, program.address + 16);
  program.bytes.set(code, 16);
  sys(Sys.prctl, Prctl.SET_NO_NEW_PRIVS, 1);
  const flags = FilterFlag.SPEC_ALLOW | FilterFlag.NEW_LISTENER | FilterFlag.WAIT_KILLABLE_RECV;
  const listener = sys(Sys.seccomp, SECCOMP_SET_MODE_FILTER, flags, program.address);
  if (listener < 0) {
    tell({ kind: 'no-filter', errno: -listener });
    exit();
  }
  sys(Sys.dup3, listener, LISTENER_FD, O_CLOEXEC);
  close(listener);
  ask(Topic.HELLO);
}

/** Any harmless function will do as the handler. Without SA_RESTART, it ends the wait. */
function listenForBell(): void {
  const action = Buffer.alloc(SIGACTION_SIZE);
  action.writeBigUInt64LE(symbolAddress('getpid'));
  cFunction('int sigaction(int, void *, void *)')(constants.signals[BELL], action, null);
}

function ringBellRegularly(): void {
  const times = new Block(32);
  for (const offset of [8, 24]) writeWord(times.bytes, offset, 1000 * BELL_INTERVAL_MS);
  sys(Sys.setitimer, 0, times.address);
}

/** The other signals are those by which one process ends another. */
function hasFailed(status: number): boolean {
  const { SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGPIPE, SIGSEGV, SIGTRAP } = constants.signals;
  const signal = status & STOPPED;
  return signal === 0
    ? status !== 0
    : [SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGPIPE, SIGSEGV, SIGTRAP].includes(signal);
}

/** @returns the program's status, or undefined if the supervisor has closed the channel or died */
function awaitProgram(pid: number, tracer: Tracer): number | undefined {
  const outcome = new Block(4);
  let isStopped = false;
  const follow = (state: JobState): void => {
    if (isStopped === (state !== 'running')) return;
    isStopped = !isStopped;
    // The supervisor stops with the program, and must not stay behind.
    if (state === 'running') sys(Sys.kill, supervisor, SIGCONT);
    tell(state === 'running' ? { kind: 'continued' } : { kind: 'stopped', signal: state.stoppedBy });
  };
  for (let lookedAt = 0; ;) {
    const tid = sysOnce(Sys.wait4, -1, outcome.address, WaitOption.ALL | WaitOption.UNTRACED);
    const status = outcome.bytes.readInt32LE(0);
    if (tid < 0 || performance.now() > lookedAt + BELL_INTERVAL_MS) {
      lookedAt = performance.now();
      const requests = readRequests();
      if (!requests) return undefined;
      for (const request of requests) tracer.take(request);
      // WCONTINUED would tell this of a program that is not traced, but would take the news from every other parent.
      if (isStopped && !Status.of(pid)?.isStopped) follow('running');
    }
    if (tid < 0) continue;
    if (hasFailed(status)) tell({ kind: 'failed', pid: tid });
    if ((status & 0xff) === STOPPED) {
      const state = tracer.noteStop(tid, status);
      if (state && tid === pid) follow(state);
    } else if (tid === pid) {
      follow('running');
      return status;
    } else {
      tracer.noteEnd(tid);
    }
  }
}

function keep(): void {
  const supervisorGroup = sys(Sys.getpgrp);
  // In a group of its own, it outlives a signal to the supervisor's whole group.
  sys(Sys.setpgid, 0, 0);
  for (const signal of [SIGHUP, SIGINT, SIGTERM]) cFunction('long signal(int, long)')(signal, SIG_IGN);
  listenForBell();
  adoptOrphans();
  sys(Sys.fcntl, CHANNEL_FD, F_SETFD, FD_CLOEXEC);
  // Until the supervisor has the listener, nothing else would end a trapped call.
  sys(Sys.prctl, Prctl.SET_PDEATHSIG, SIGKILL);
  const order = process.ppid === supervisor ? readOrder() : undefined;
  if (!order) return;
  restoreStandardStreams();
  const filter = new Filter(order.trace && !hasThreadPidfds());
  if (order.trap) install(filter);
  close(LISTENER_FD);
  sys(Sys.prctl, Prctl.SET_PDEATHSIG, constants.signals[BELL]);

  const pid = startProgram(order, order.sharesGroup ? supervisorGroup : 0);
  if (pid < 0) return tell({ kind: 'no-program', errno: -pid });
  const tracer = new Tracer(filter);
  if (order.trap) ask(Topic.BEGIN, Number(order.trace && tracer.seize(pid)), reportsDeliveries.address);
  // Whoever is at the other end of a standard stream must see it close when the program closes it.
  for (const fd of [0, 1, 2]) close(fd);
  tell({ kind: 'started', pid });
  ringBellRegularly();
  const status = awaitProgram(pid, tracer);
  // A call that was withdrawn shows only when another follows it.
  if (order.trap && status !== undefined) ask(Topic.HELLO);
  killDescendants();
  tell({ kind: 'ended', status: status ?? SIGKILL });
}

keep();
exit();
