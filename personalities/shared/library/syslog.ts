// The functions of <syslog.h>. Messages have the form of RFC 3164 section 4.1.
import { vsprintf } from 'printj/printj.mjs';
import { UsageError } from '../../../core/base/errors.js';
import { Failure, type Outcome } from '../../../core/base/step.js';
import type { Task } from '../../../core/kernel/task.js';
import { createSocket, findSocketType } from '../../../core/process/calls/create.js';
import { asCalls } from '../../../core/process/calls/table.js';
import { Msg, SendRequest } from '../../../core/socket/message.js';
import { inetName } from '../../../core/socket/name.js';
import type { Socket } from '../../../core/socket/socket.js';
import { IoVector } from '../../../core/storage/io-vector.js';
import { attached } from '../common/attached.js';
import { Journal } from '../common/journal.js';
import { integerArgument, textArgument } from './arguments.js';
import { LIBRARY_CONSTANTS } from './constants.js';
import { Site } from './site.js';
import { describeError } from './standard-error.js';

const { LOG_CONS, LOG_NDELAY, LOG_PID, LOG_USER } = LIBRARY_CONSTANTS;
const LEVEL_BITS = 0x7;
const FACILITY_BITS = 0x3f8;
const LONGEST_MESSAGE = 1024;
/** A directive of printf: the place of its value, its flags, width and precision, and its size and conversion. */
const DIRECTIVE = /%(?:(\d+)\$)?[-+ #0']*([1-9]\d*|\*)?(?:\.(\d*|\*))?[hjlLqtz]*([^])?/g;
const WIDEST_FIELD = 9999;

/** Where a host's messages end up. */
export class HostLogs {
  readonly system = new Journal();
  readonly console = new Journal();
}

/** One process's connection to the log. */
class Logger {
  ident = 'syslog';
  options = 0;
  facility: number = LOG_USER;
  mask = 0xff;
  private connection: { readonly fd: number; readonly socket: Socket } | undefined = undefined;

  constructor(private readonly task: Task) {}

  /** The connection takes a descriptor, as it does in C, so there may be no room for it. */
  connect(): Socket | undefined {
    const { descriptors } = this.task;
    if (this.isConnected) return this.connection?.socket;
    if (descriptors.refuseNewFile()) return undefined;
    const socket = openDatagramSocket(this.task);
    if (socket instanceof Failure) return undefined;
    this.connection = { fd: descriptors.install(socket, true), socket };
    return socket;
  }

  disconnect(): void {
    if (this.connection && this.isConnected) this.task.descriptors.close(this.connection.fd);
    this.connection = undefined;
  }

  log(priority: number, text: string): void {
    const { task, options } = this;
    const { kernel } = task;
    const tagged = `${this.ident}${options & LOG_PID ? `[${task.pid}]` : ''}: ${text.replace(/\n$/, '')}`;
    // LOG_KERN is 0, which is why no process can log as the kernel.
    const code = (priority & FACILITY_BITS || this.facility) | (priority & LEVEL_BITS);
    const line = `<${code}>${timestamp(kernel.scheduler.epochTime())} ${tagged}`.slice(0, LONGEST_MESSAGE - 1);
    if (!this.deliver(line) && options & LOG_CONS)
      kernel.state(HostLogs).console.write(line.slice(line.indexOf('>') + 1));
  }

  /** The program may have closed the descriptor behind the library's back. */
  private get isConnected(): boolean {
    return this.connection !== undefined && this.task.descriptors.file(this.connection.fd) === this.connection.socket;
  }

  private deliver(line: string): boolean {
    const { task } = this;
    const { logHost } = task.kernel.state(Site);
    const socket = this.connect();
    if (!socket) return false;
    if (!logHost) {
      task.kernel.state(HostLogs).system.write(line);
      return true;
    }
    const datagram = new TextEncoder().encode(`${line}\n`).subarray(0, LONGEST_MESSAGE);
    const request = new SendRequest(task, IoVector.of(datagram), Msg.MSG_DONTWAIT);
    request.to = logHost;
    return typeof socket.send(request) === 'number';
  }
}

/** The program can reach it through its descriptor, so it is the platform's own kind of socket. */
function openDatagramSocket(task: Task): Outcome<Socket> {
  const { kernel, uid } = task;
  const kind = findSocketType(kernel, kernel.abi.numbers.AF_INET, kernel.abi.numbers.SOCK_DGRAM, 0);
  const socket = kind instanceof Failure ? kind : createSocket(kernel, uid, kind, 0);
  if (socket instanceof Failure || !kernel.state(Site).logHost) return socket;
  return socket.bind(inetName(0, 0), task) ?? socket;
}

/** Such as `Sep  9 01:46:40`, in UTC. */
function timestamp(epochMs: number): string {
  const [, day, month, , time] = new Date(epochMs).toUTCString().split(' ');
  return `${month} ${day.replace(/^0/, ' ')} ${time}`;
}

const loggerOf = attached((task: Task) => new Logger(task));

function openlog(task: Task, ident: unknown, options: unknown = 0, facility: unknown = 0): void {
  const logger = loggerOf(task);
  logger.ident = textArgument('openlog', ident ?? logger.ident);
  logger.options = integerArgument('openlog', options);
  logger.facility = integerArgument('openlog', facility) & FACILITY_BITS || logger.facility;
  if (logger.options & LOG_NDELAY) logger.connect();
}

function vsyslog(task: Task, given: unknown, message: unknown, values: unknown = []): void {
  const priority = integerArgument('syslog', given);
  const logger = loggerOf(task);
  if (!Array.isArray(values)) throw new UsageError('vsyslog takes its values as an array.');
  if (logger.mask & (1 << (priority & LEVEL_BITS))) logger.log(priority, format(task, message, values));
}

/** What would be undefined behaviour in C, or would fill memory with padding. */
function checkFormat(template: string, values: readonly unknown[]): void {
  let used = 0;
  for (const [directive, place, width, precision, conversion] of template.matchAll(DIRECTIVE)) {
    if (conversion === '%') continue;
    const sizes = [width, precision].map((size) => Math.abs(Number(size === '*' ? values[used++] : size)));
    if (sizes.some((size) => size > WIDEST_FIELD)) {
      throw new UsageError(`A field in a message for syslog is far wider than its ${LONGEST_MESSAGE} bytes.`);
    }
    if ((place ? Number(place) : ++used) > values.length) {
      throw new UsageError(`syslog has no value for ${JSON.stringify(directive)}. Write a percent sign as "%%".`);
    }
  }
}

function format(task: Task, message: unknown, values: unknown[]): string {
  const template = textArgument('syslog', message).replace(/%[%m]/g, (directive) =>
    directive === '%m' ? describeError(task.kernel.abi, task.errno) : directive,
  );
  checkFormat(template, values);
  try {
    return vsprintf(template, values);
  } catch (cause) {
    throw new UsageError('syslog was given a format that does not suit its values.', { cause });
  }
}

function setlogmask(task: Task, given: unknown): number {
  const logger = loggerOf(task);
  const previous = logger.mask;
  logger.mask = integerArgument('setlogmask', given) || previous;
  return previous;
}

export const syslogCalls = asCalls(false, {
  openlog,
  syslog: (task, priority, message, ...values) => vsyslog(task, priority, message, values),
  vsyslog,
  setlogmask,
  closelog: (task) => loggerOf(task).disconnect(),
  LOG_MASK: (_task, level) => 1 << integerArgument('LOG_MASK', level),
  LOG_UPTO: (_task, level) => (2 << integerArgument('LOG_UPTO', level)) - 1,
});
