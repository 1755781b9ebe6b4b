// `getsockopt` and `setsockopt`. The personality says how a value is laid out, and the kernel decides all else.
import { INT_SIZE, toInt } from '../../../core/abi/numbers.js';
import type { OptionValue } from '../../../core/abi/values.js';
import { SocketError } from '../../../core/base/errors.js';
import type { NamedOption } from '../../../core/kernel/personality.js';
import { decodeOption, encodeOption, optionSize, toOptionValue } from '../../../core/process/marshal/option-value.js';
import { AddressSlot, offLoopback, STEERS } from '../addresses.js';
import { Span } from '../span.js';
import type { RealTask } from '../task.js';

const LONGEST_VALUE = 512;
const PREFIXES: Readonly<Record<string, RegExp>> = {
  SOL_SOCKET: /^SO_/,
  SOL_IP: /^(IP|MCAST)_/,
  SOL_IPV6: /^(IPV6|MCAST)_/,
};

function isLocal(task: RealTask, fd: unknown): boolean {
  const { bytes, span } = new AddressSlot(task);
  try {
    task.call('getsockname', { fd: task.real(fd), address: span });
  } catch (error) {
    // The call that was asked for has its own error to give.
    if (error instanceof SocketError) return false;
    throw error;
  }
  return task.headers.structure('sockaddr_storage').fields.ss_family.get(bytes) === task.numbers.AF_UNIX;
}

/** SOL_LOCAL has the number of IPPROTO_IP, so the socket's family decides between two structures there. */
function findOption(task: RealTask, fd: unknown, level: number, name: number): NamedOption | undefined {
  const found = [...task.personality.index.options].flatMap(([levelName, options]) =>
    task.numbers[levelName] === level ? (options.get(name) ?? []) : [],
  );
  if (found.length < 2 || !found.some(({ struct }) => struct)) return found[0];
  const wantsLocal = isLocal(task, fd);
  return found.find((option) => (option.level === 'SOL_LOCAL') === wantsLocal);
}

function checkStaysOnLoopback({ numbers }: RealTask, level: number, name: number): void {
  const prefix = Object.entries(PREFIXES).find(([levelName]) => numbers[levelName] === level)?.[1];
  const steering = Object.keys(numbers).find((key) => numbers[key] === name && prefix?.test(key) && STEERS.test(key));
  if (steering) throw offLoopback(`set ${steering}`);
}

export function setsockopt(task: RealTask, ...[fd, givenLevel, givenName, value]: unknown[]): void {
  const [level, name] = [toInt(givenLevel), toInt(givenName)];
  if (task.host.isUnguarded) checkStaysOnLoopback(task, level, name);
  const option = findOption(task, fd, level, name);
  const bytes = encodeOption(task.personality.abi, option?.mechanism?.format ?? 'bytes', option ?? {}, value);
  task.call('setsockopt', { fd: task.real(fd), level, name, value: bytes ? Span.of(bytes) : Span.bad() });
}

export function getsockopt(task: RealTask, ...[fd, level, name, buffer]: unknown[]): OptionValue {
  const fetch = (memory: unknown): number => {
    const value = memory instanceof Uint8Array ? Span.of(memory) : memory === null ? Span.null(INT_SIZE) : Span.bad();
    task.call('getsockopt', { fd: task.real(fd), level, name, value });
    return Number(value.length);
  };
  if (buffer !== undefined) return fetch(buffer);
  const { abi } = task.personality;
  const option = findOption(task, fd, toInt(level), toInt(name));
  const declared = option?.mechanism?.format ?? 'int';
  const format = declared === 'flag' ? 'int' : declared;
  const bytes = new Uint8Array(optionSize(abi, format, {}) ?? LONGEST_VALUE);
  const length = fetch(bytes);
  const value = decodeOption(abi, format, {}, format === 'bytes' ? bytes.slice(0, length) : bytes);
  return toOptionValue(abi, format, option ?? {}, value);
}
