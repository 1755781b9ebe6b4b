// The send, receive, read and write families.
import type { MessageResult, ReceiveResult } from '../../../core/abi/values.js';
import { AddressSlot, destination } from '../addresses.js';
import { Frame } from '../frame.js';
import { Batch, writeReceiveHeader, writeSendHeader } from '../message-header.js';
import { Span } from '../span.js';
import type { RealTask } from '../task.js';
import { timeoutAs } from '../time.js';

type Count = number | Promise<number>;

export function send(task: RealTask, fd: unknown, buffer: unknown, flags: unknown): Count {
  return task.transfer('send', { fd: task.real(fd), buffer, flags });
}

export function sendto(task: RealTask, ...[fd, buffer, flags, to = null]: unknown[]): Count {
  const address = to === null ? Span.null() : destination(task, to);
  return task.transfer('sendto', { fd: task.real(fd), buffer, flags, address });
}

export function sendmsg(task: RealTask, fd: unknown, given: unknown, flags: unknown): Count {
  const [frame, header] = [new Frame(task.headers), new Uint8Array(task.headers.structure('msghdr').size)];
  writeSendHeader(task, frame, header, given);
  return task.transfer('sendmsg', { fd: task.real(fd), message: Span.of(header), flags }, frame);
}

export function write(task: RealTask, fd: unknown, buffer: unknown): Count {
  return task.transfer('write', { fd: task.real(fd), buffer });
}

export function writev(task: RealTask, fd: unknown, iov: unknown): Count {
  return task.transfer('writev', { fd: task.real(fd), iov });
}

export function recv(task: RealTask, fd: unknown, buffer: unknown, flags: unknown): Count {
  return task.transfer('recv', { fd: task.real(fd), buffer, flags });
}

export async function recvfrom(
  task: RealTask,
  ...[fd, buffer, flags, addressBuffer]: unknown[]
): Promise<ReceiveResult> {
  const slot = new AddressSlot(task);
  const bytes = await task.transfer('recvfrom', { fd: task.real(fd), buffer, flags, address: slot.span });
  return { bytes, ...slot.read(task, addressBuffer) };
}

export async function recvmsg(task: RealTask, fd: unknown, given: unknown, flags: unknown): Promise<MessageResult> {
  const [frame, header] = [new Frame(task.headers), new Uint8Array(task.headers.structure('msghdr').size)];
  const readBack = writeReceiveHeader(task, frame, header, given);
  return readBack(await task.transfer('recvmsg', { fd: task.real(fd), message: Span.of(header), flags }, frame));
}

export function read(task: RealTask, fd: unknown, buffer: unknown): Count {
  return task.transfer('read', { fd: task.real(fd), buffer });
}

export function readv(task: RealTask, fd: unknown, iov: unknown): Count {
  return task.transfer('readv', { fd: task.real(fd), iov });
}

export async function sendmmsg(task: RealTask, fd: unknown, given: unknown, flags: unknown): Promise<number[]> {
  const [frame, batch] = [new Frame(task.headers), new Batch(task, given)];
  batch.list.forEach((each, at) => writeSendHeader(task, frame, batch.header(at), each));
  const count = await task.transfer('sendmmsg', { fd: task.real(fd), messages: batch.span, flags }, frame);
  return Array.from({ length: count }, (_, at) => batch.bytesMoved(at));
}

export async function recvmmsg(task: RealTask, ...[fd, given, flags, limit]: unknown[]): Promise<MessageResult[]> {
  const [frame, batch] = [new Frame(task.headers), new Batch(task, given)];
  const readers = batch.list.map((each, at) => writeReceiveHeader(task, frame, batch.header(at), each));
  const timeout = timeoutAs(task, 'timespec', limit).span;
  const count = await task.transfer('recvmmsg', { fd: task.real(fd), messages: batch.span, flags, timeout }, frame);
  return readers.slice(0, count).map((readBack, at) => readBack(batch.bytesMoved(at)));
}
