// A process of its own, between the supervisor and the program. It installs the filter and starts the program, adopts
// the program's orphans, and kills them all when the program or the supervisor ends.
//
// The filter binds this thread too, and trapped calls fail once the supervisor is gone. So all that follows is
// synchronous, and the clearing up uses only calls that the filter lets through.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { cFunction } from '../../libc/libc.js';
import { assembleFilter } from './filter.js';
import { CHANNEL_FD, LISTENER_FD, type News, type Order } from './keeper-protocol.js';
import { O_CLOEXEC, POLLFD_SIZE, Sys } from './numbers.js';
import { Block, close, Errno, sys, writeWord } from './system.js';

const { SIGHUP, SIGINT, SIGKILL, SIGTERM } = constants.signals;
const SIG_IGN = 1;
const Prctl = { SET_PDEATHSIG: 1, SET_CHILD_SUBREAPER: 36, SET_NO_NEW_PRIVS: 38 };
const SECCOMP_SET_MODE_FILTER = 1;
const FilterFlag = { SPEC_ALLOW: 4, NEW_LISTENER: 8, WAIT_KILLABLE_RECV: 32 };
const SpawnFlag = { SETPGROUP: 2, SETSIGDEF: 4, SETSIGMASK: 8 };
const F_SETFD = 2;
const FD_CLOEXEC = 1;
const POLLIN = 1;
const WNOHANG = 1;
const WALL = 0x40000000;
const REAP_INTERVAL_MS = 50;

const scratch = new Block(65_536);

function readOrder(): Order {
  const chunks: Buffer[] = [];
  while (chunks.at(-1)?.at(-1) !== 0x0a) {
    const count = readSync(CHANNEL_FD, scratch.bytes);
    if (count === 0) exit();
    chunks.push(Buffer.from(scratch.bytes.subarray(0, count)));
  }
  return JSON.parse(Buffer.concat(chunks).toString()) as Order;
}

function tell(news: News): void {
  try {
    writeSync(CHANNEL_FD, `${JSON.stringify(news)}\n`);
  } catch {
    // The supervisor is gone, which the next wait finds out.
  }
}

/** Skips Node's own way out, which would put the terminal back as it was before the program. */
function exit(): void {
  sys(Sys.exit_group, 0);
}

function installFilter(): void {
  const { code, count } = assembleFilter();
  // A `struct sock_fprog`, followed by the instructions that it points to.
  writeWord(scratch.bytes, 0, count);
  writeWord(scratch.bytes, 8, scratch.address + 16);
  scratch.bytes.set(code, 16);
  sys(Sys.prctl, Prctl.SET_NO_NEW_PRIVS, 1);
  const flags = FilterFlag.SPEC_ALLOW | FilterFlag.NEW_LISTENER | FilterFlag.WAIT_KILLABLE_RECV;
  const listener = sys(Sys.seccomp, SECCOMP_SET_MODE_FILTER, flags, scratch.address);
  if (listener < 0) {
    tell({ kind: 'no-filter', errno: -listener });
    exit();
  }
  sys(Sys.dup3, listener, LISTENER_FD, O_CLOEXEC);
  close(listener);
  // This is trapped, so it returns when the supervisor has the listener and answers calls.
  sys(Sys.poll);
}

/** A null-terminated array of C strings, with the strings behind it. */
function stringArray(strings: readonly string[]): Buffer {
  let at = 8 * (strings.length + 1);
  const { bytes, address } = new Block(strings.reduce((size, text) => size + text.length + 1, at));
  strings.forEach((text, index) => {
    writeWord(bytes, 8 * index, address + at);
    at += bytes.write(text, at, 'latin1') + 1;
  });
  return bytes;
}

/** @returns the program's pid, or a negated errno */
function startProgram({ command, environment }: Order, group: number): number {
  // Node marks the standard streams close-on-exec, and ignores SIGPIPE and SIGXFSZ.
  for (const fd of [0, 1, 2]) sys(Sys.fcntl, fd, F_SETFD, 0);
  const attributes = new Block(512).bytes;
  const flags = SpawnFlag.SETPGROUP | SpawnFlag.SETSIGDEF | SpawnFlag.SETSIGMASK;
  cFunction('int posix_spawnattr_init(void *)')(attributes);
  cFunction('int posix_spawnattr_setflags(void *, short)')(attributes, flags);
  cFunction('int posix_spawnattr_setpgroup(void *, int)')(attributes, group);
  cFunction('int posix_spawnattr_setsigdefault(void *, void *)')(attributes, Buffer.alloc(128, 0xff));
  cFunction('int posix_spawnattr_setsigmask(void *, void *)')(attributes, Buffer.alloc(128));

  const cString = (text: string): Buffer => Buffer.from(`${text}\0`, 'latin1');
  const path = environment.find((variable) => variable.startsWith('PATH='))?.slice('PATH='.length);
  if (path !== undefined) cFunction('int setenv(const char *, void *, int)')('PATH', cString(path), 1);
  const spawn = cFunction('int posix_spawnp(void *, void *, void *, void *, void *, void *)');
  const [argv, envp] = [command, environment].map(stringArray);
  const error = spawn(scratch.bytes, cString(command[0]), null, attributes, argv, envp);
  return error === 0 ? scratch.bytes.readInt32LE(0) : -error;
}

/** @returns the program's status, or undefined if the supervisor has closed the channel or died */
function awaitProgram(pid: number): number | undefined {
  const watched = new Block(2 * POLLFD_SIZE);
  [CHANNEL_FD, sys(Sys.pidfd_open, pid)].forEach((fd, index) => {
    watched.bytes.writeInt32LE(fd, index * POLLFD_SIZE);
    watched.bytes.writeInt16LE(POLLIN, index * POLLFD_SIZE + 4);
  });
  for (;;) {
    if (sys(Sys.poll, watched.address, 2, REAP_INTERVAL_MS) < 0 || watched.bytes.readInt16LE(6) !== 0) return undefined;
    for (let child; (child = sys(Sys.wait4, -1, scratch.address, WNOHANG | WALL)) > 0;) {
      if (child === pid) return scratch.bytes.readInt32LE(0);
    }
  }
}

/** The children of each that dies become ours, and a child's pid cannot be reused until we have reaped it. */
function killDescendants(): void {
  do {
    const list = openSync(`/proc/self/task/${process.pid}/children`, 'r');
    const text = scratch.bytes.toString('latin1', 0, readSync(list, scratch.bytes, 0, scratch.bytes.length, 0));
    closeSync(list);
    const children = (text.match(/\d+ /g) ?? []).map(Number);
    for (const child of children) sys(Sys.kill, child, SIGKILL);
    if (children.length > 0) sys(Sys.wait4, -1, 0, WALL);
  } while (reapAll());
}

/** @returns whether any child is left */
function reapAll(): boolean {
  let result;
  while ((result = sys(Sys.wait4, -1, 0, WNOHANG | WALL)) > 0);
  return result !== -Errno.ECHILD;
}

function keep(): void {
  const supervisorGroup = sys(Sys.getpgrp);
  // In a group of its own, it outlives a signal to the supervisor's whole group.
  sys(Sys.setpgid, 0, 0);
  for (const signal of [SIGHUP, SIGINT, SIGTERM]) cFunction('long signal(int, long)')(signal, SIG_IGN);
  sys(Sys.prctl, Prctl.SET_CHILD_SUBREAPER, 1);
  sys(Sys.fcntl, CHANNEL_FD, F_SETFD, FD_CLOEXEC);
  // Until the supervisor has the listener, nothing else would end a trapped call.
  sys(Sys.prctl, Prctl.SET_PDEATHSIG, SIGKILL);
  if (process.ppid !== Number(process.argv[2])) exit();
  const order = readOrder();
  if (order.trap) installFilter();
  close(LISTENER_FD);
  sys(Sys.prctl, Prctl.SET_PDEATHSIG, 0);

  const pid = startProgram(order, order.sharesGroup ? supervisorGroup : 0);
  if (pid < 0) return tell({ kind: 'no-program', errno: -pid });
  // Whoever is at the other end of a standard stream must see it close when the program closes it.
  for (const fd of [0, 1, 2]) close(fd);
  tell({ kind: 'started', pid });
  const status = awaitProgram(pid) ?? SIGKILL;
  if (reapAll()) killDescendants();
  tell({ kind: 'ended', status });
}

keep();
exit();
