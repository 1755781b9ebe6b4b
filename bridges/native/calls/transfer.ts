// The send, receive, read and write families.
import { toInt } from '../../../core/abi/numbers.js';
import type { MessageResult, ReceiveResult } from '../../../core/abi/values.js';
import { AddressSlot, destination } from '../addresses.js';
import { Frame } from '../frame.js';
import { bytesMoved, HEADER_WORDS, writeReceiveHeader, writeSendHeader } from '../message-header.js';
import type { Word } from '../system-call.js';
import type { NativeTask } from '../task.js';
import { timeWords } from '../time.js';

type Count = number | Promise<number>;

function move(
  task: NativeTask,
  call: string,
  fd: unknown,
  flags: unknown,
  rest: (frame: Frame) => readonly Word[],
): Count {
  const frame = new Frame();
  return task.transfer(call, [task.real(fd), ...rest(frame)], frame, toInt(flags));
}

export function send(task: NativeTask, fd: unknown, data: unknown, flags: unknown): Count {
  return move(task, 'send', fd, flags, (frame) => [...frame.buffer(data, 'send'), toInt(flags)]);
}

export function sendto(task: NativeTask, fd: unknown, data: unknown, flags: unknown, address: unknown = null): Count {
  return move(task, 'sendto', fd, flags, (frame) => {
    const to = address === null ? [] : destination(task, frame, address);
    return [...frame.buffer(data, 'send'), toInt(flags), ...to];
  });
}

export function sendmsg(task: NativeTask, fd: unknown, given: unknown, flags: unknown): Count {
  return move(task, 'sendmsg', fd, flags, (frame) => {
    const header = new BigUint64Array(HEADER_WORDS);
    writeSendHeader(task, frame, header, given);
    return [header, toInt(flags)];
  });
}

export function write(task: NativeTask, fd: unknown, data: unknown): Count {
  return move(task, 'write', fd, 0, (frame) => frame.buffer(data, 'send'));
}

export function writev(task: NativeTask, fd: unknown, iov: unknown): Count {
  return move(task, 'writev', fd, 0, (frame) => frame.vectors(iov, undefined, 'send'));
}

export function recv(task: NativeTask, fd: unknown, buffer: unknown, flags: unknown): Count {
  return move(task, 'recv', fd, flags, (frame) => [...frame.buffer(buffer, 'receive'), toInt(flags)]);
}

export async function recvfrom(
  task: NativeTask,
  ...[fd, buffer, flags, addressBuffer]: unknown[]
): Promise<ReceiveResult> {
  const slot = new AddressSlot();
  const bytes = await move(task, 'recvfrom', fd, flags, (frame) => {
    return [...frame.buffer(buffer, 'receive'), toInt(flags), slot.bytes, slot.length];
  });
  return { bytes, ...slot.read(task, addressBuffer) };
}

export async function recvmsg(task: NativeTask, fd: unknown, given: unknown, flags: unknown): Promise<MessageResult> {
  const frame = new Frame();
  const header = new BigUint64Array(HEADER_WORDS);
  const readBack = writeReceiveHeader(task, frame, header, given);
  return readBack(await task.transfer('recvmsg', [task.real(fd), header, toInt(flags)], frame, toInt(flags)));
}

export function read(task: NativeTask, fd: unknown, buffer: unknown): Count {
  return move(task, 'read', fd, 0, (frame) => frame.buffer(buffer, 'receive'));
}

export function readv(task: NativeTask, fd: unknown, iov: unknown): Count {
  return move(task, 'readv', fd, 0, (frame) => frame.vectors(iov, undefined, 'receive'));
}

/** An array of `struct mmsghdr`, and a view of each. */
function headerArray(given: unknown): { list: unknown[]; all: BigUint64Array; headers: BigUint64Array[] } {
  const list = Array.isArray(given) ? Array.from(given as unknown[]) : [undefined];
  const all = new BigUint64Array(HEADER_WORDS * list.length);
  return { list, all, headers: list.map((_, at) => all.subarray(HEADER_WORDS * at, HEADER_WORDS * (at + 1))) };
}

export async function sendmmsg(task: NativeTask, fd: unknown, given: unknown, flags: unknown): Promise<number[]> {
  const { list, all, headers } = headerArray(given);
  const count = await move(task, 'sendmmsg', fd, flags, (frame) => {
    list.forEach((each, at) => writeSendHeader(task, frame, headers[at], each));
    return [all, list.length, toInt(flags)];
  });
  return headers.slice(0, count).map(bytesMoved);
}

export async function recvmmsg(task: NativeTask, ...[fd, given, flags, timeout]: unknown[]): Promise<MessageResult[]> {
  const frame = new Frame();
  const { list, all, headers } = headerArray(given);
  const readers = list.map((each, at) => writeReceiveHeader(task, frame, headers[at], each));
  const words = [task.real(fd), all, list.length, toInt(flags), timeWords(timeout, 'nanoseconds')];
  const count = await task.transfer('recvmmsg', words, frame, toInt(flags));
  return readers.slice(0, count).map((readBack, at) => readBack(bytesMoved(headers[at])));
}
