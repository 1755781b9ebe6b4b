// Starting the program as a shell would, whatever Node has done to this process.
import { cFunction } from '../../libc/libc.js';
import { F_SETFD, FILE_COMMANDS, O_NONBLOCK, Sys } from '../machine/numbers.js';
import type { Order } from '../machine/protocol.js';
import { Block, sys, writeWord } from '../machine/system.js';

const SpawnFlag = { SETPGROUP: 2, SETSIGDEF: 4, SETSIGMASK: 8 };

/** A null-terminated array of C strings, with the strings behind it. */
export function stringArray(strings: readonly string[]): Buffer {
  let at = 8 * (strings.length + 1);
  const { bytes, address } = new Block(strings.reduce((size, text) => size + text.length + 1, at));
  strings.forEach((text, index) => {
    writeWord(bytes, 8 * index, address + at);
    at += bytes.write(text, at, 'latin1') + 1;
  });
  return bytes;
}

/** Node marks them close-on-exec, and makes a pipe non-blocking when a module so much as looks at its stream. */
export function restoreStandardStreams(): void {
  for (const fd of [0, 1, 2]) {
    sys(Sys.fcntl, fd, F_SETFD, 0);
    const flags = sys(Sys.fcntl, fd, FILE_COMMANDS.F_GETFL);
    if (flags > 0 && flags & O_NONBLOCK) sys(Sys.fcntl, fd, FILE_COMMANDS.F_SETFL, flags & ~O_NONBLOCK);
  }
}

/** @returns the program's pid, or a negated errno */
export function startProgram({ command, environment }: Order, group: number): number {
  const attributes = new Block(512).bytes;
  const flags = SpawnFlag.SETPGROUP | SpawnFlag.SETSIGDEF | SpawnFlag.SETSIGMASK;
  cFunction('int posix_spawnattr_init(void *)')(attributes);
  cFunction('int posix_spawnattr_setflags(void *, short)')(attributes, flags);
  cFunction('int posix_spawnattr_setpgroup(void *, int)')(attributes, group);
  // Node ignores SIGPIPE and SIGXFSZ.
  cFunction('int posix_spawnattr_setsigdefault(void *, void *)')(attributes, Buffer.alloc(128, 0xff));
  cFunction('int posix_spawnattr_setsigmask(void *, void *)')(attributes, Buffer.alloc(128));

  const cString = (text: string): Buffer => Buffer.from(`${text}\0`, 'latin1');
  const path = environment.find((variable) => variable.startsWith('PATH='))?.slice('PATH='.length);
  if (path !== undefined) cFunction('int setenv(const char *, void *, int)')('PATH', cString(path), 1);
  const spawn = cFunction('int posix_spawnp(void *, void *, void *, void *, void *, void *)');
  const [argv, envp] = [command, environment].map(stringArray);
  const pid = Buffer.alloc(4);
  const error = spawn(pid, cString(command[0]), null, attributes, argv, envp);
  return error === 0 ? pid.readInt32LE(0) : -error;
}
