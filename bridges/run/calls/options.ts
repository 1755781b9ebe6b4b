// Socket options. Each export is the handler of the system call of its name.
import { Failure, mapStep, type Step } from '../../../core/base/step.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { INET_CONSTANTS } from '../../../personalities/linux/abi/inet.js';
import { BAD_ARGUMENT } from '../machine/memory.js';
import type { TrappedCall } from '../trapped-call.js';
import { socketOf, toZero } from './arguments.js';

/** `setsockopt` has its arguments in the same places. */
const OPTION = linuxHeaders.prototype('getsockopt').at;
/** No option's value is longer, so the rest is never looked at. */
const LONGEST_VALUE = 65_536;

function invoke<T>(call: TrappedCall, name: 'getsockopt' | 'setsockopt', value: Uint8Array): Step<T> {
  const { auditor } = call.facilities;
  const [fd, level, number] = call.ints;
  auditor.useOption(level, number);
  const step = call.invoke<T>(name, fd, level, number, value);
  if (step instanceof Failure) auditor.doubtOption(socketOf(call), level, number);
  return step;
}

export function setsockopt(call: TrappedCall): Step<number> {
  const { ints, words, memory } = call;
  const length = ints[OPTION.value_len];
  if (length < 0) throw BAD_ARGUMENT;
  const value = memory.read(words[OPTION.value], Math.min(length, LONGEST_VALUE));
  return toZero(invoke(call, 'setsockopt', call.dialect.optionIn(ints[1], ints[2], value)));
}

/** The buffer for a source filter says which group's is wanted. */
function asksWithValue(level: number, number: number): boolean {
  const { IPPROTO_IP, IPPROTO_IPV6, IP_MSFILTER, MCAST_MSFILTER } = INET_CONSTANTS;
  if (number === MCAST_MSFILTER) return level === IPPROTO_IP || level === IPPROTO_IPV6;
  return number === IP_MSFILTER && level === IPPROTO_IP;
}

export function getsockopt(call: TrappedCall): Step<number> {
  const { ints, words, memory } = call;
  const room = memory.readInt(words[OPTION.value_len]);
  if (room < 0) throw BAD_ARGUMENT;
  const size = Math.min(room, LONGEST_VALUE);
  const value = asksWithValue(ints[1], ints[2]) ? memory.read(words[OPTION.value], size) : new Uint8Array(size);
  return mapStep(invoke<number>(call, 'getsockopt', value), (length) => {
    memory.write(words[OPTION.value], value.subarray(0, length));
    memory.writeInts(words[OPTION.value_len], length);
    return 0;
  });
}
