// How the functions of the KPI take their arguments and give their results.
import { isObject } from '../../../core/abi/numbers.js';
import type { SizedBuffer } from '../../../core/abi/values.js';
import { Failure, INTERRUPTED, INVALID, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../../core/base/step.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { nameArgument, storeName } from '../../../core/process/calls/names.js';
import { toAddress } from '../../../core/process/marshal/address.js';
import type { SocketName } from '../../../core/socket/name.js';
import { store } from '../../shared/common/pointer.js';

export { store };

const isSized = (storage: unknown): storage is SizedBuffer => isObject(storage) && storage.buffer instanceof Uint8Array;

export function canStoreAddress(storage: unknown): boolean {
  return isObject(storage) && !(isSized(storage) && storage.length < 0);
}

export function storeAddress(kernel: Kernel, storage: unknown, name: SocketName): void {
  if (storage instanceof Uint8Array) storeName(kernel, name, storage);
  else if (isSized(storage)) storeName(kernel, name, storage.buffer.subarray(0, Math.max(0, Number(storage.length))));
  else store(storage, toAddress(kernel.personality, name));
}

/** There is no length argument, so a raw address is as long as its first byte says. */
export function readName(kernel: Kernel, given: unknown): Outcome<SocketName> {
  if (!isObject(given)) return INVALID;
  if (!(given instanceof Uint8Array)) return nameArgument(kernel, given);
  const bytes = new Uint8Array(given[0] ?? 0);
  bytes.set(given.subarray(0, bytes.length));
  return nameArgument(kernel, bytes);
}

/** Only the system calls take AF_UNSPEC in a destination to mean AF_INET. */
export function asWritten(name: SocketName): SocketName {
  return name.family === 'AF_UNSPEC' ? { ...name, family: '' } : name;
}

/** Turns however a step ends into 0 or an error number. */
export function toErrno(kernel: Kernel, step: Step<unknown>): Step<number> {
  const number = (outcome: unknown): number => (outcome instanceof Failure ? kernel.abi.errno(outcome.code) : 0);
  if (!(step instanceof Wait)) return number(step);
  const { timedOut = () => WOULD_BLOCK, interrupted = () => INTERRUPTED } = step.terms;
  return new Wait(step.queues, () => toErrno(kernel, step.retry()), {
    ...step.terms,
    timedOut: () => number(timedOut()),
    interrupted: () => number(interrupted()),
  });
}
