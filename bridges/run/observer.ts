// The program's calls as a trace shows them: with addresses and numbers in place of raw bytes.
import { Failure } from '../../core/base/step.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { Task } from '../../core/kernel/task.js';
import type { Process } from '../../core/network/process.js';
import { processOf, socketError } from '../../core/network/spawn.js';
import { decodeName, toAddress } from '../../core/process/marshal/address.js';
import type { Socket } from '../../core/socket/socket.js';
import { linuxHeaders } from '../../personalities/linux/abi/headers.js';
import type { Witness } from './gateway.js';

/** Hears of each call that reaches the platform, and then of its end. */
export type Observer = (
  process: Process,
  pid: number,
  name: string,
  parameters: readonly unknown[],
) => { returned(value: unknown): void; threw(error: unknown): void };

/** How many parameters a call has before the buffer that its result is stored in. */
const INPUTS: Readonly<Record<string, number>> = {
  accept: 1,
  accept4: 2,
  getsockname: 1,
  getpeername: 1,
  getsockopt: 3,
  recvfrom: 3,
};
/** The length from which an address of each family is whole, by the family's number. */
const WHOLE_NAME: Readonly<Record<number, number>> = {
  1: linuxHeaders.structure('sockaddr_un').fields.sun_path.offset,
  2: linuxHeaders.structure('sockaddr_in').size,
  10: linuxHeaders.structure('sockaddr_in6').size,
};

function legibleName(kernel: Kernel, bytes: unknown): unknown {
  if (!(bytes instanceof Uint8Array) || bytes[1] !== 0 || !(bytes.length >= WHOLE_NAME[bytes[0]])) return bytes;
  return toAddress(kernel.personality, decodeName(kernel.personality, bytes));
}

function legibleValue(bytes: Uint8Array): unknown {
  return bytes.length === 4 ? Buffer.from(bytes).readInt32LE(0) : bytes;
}

function legibleParameters(kernel: Kernel, name: string, parameters: readonly unknown[]): readonly unknown[] {
  if (name === 'bind' || name === 'connect' || name === 'sendto') {
    return parameters.with(-1, legibleName(kernel, parameters.at(-1)));
  }
  if (name === 'setsockopt') return parameters.with(3, legibleValue(parameters[3] as Uint8Array));
  if (name !== 'sendmsg' && name !== 'recvmsg') return parameters.slice(0, INPUTS[name]);
  const header = parameters[1] as { address?: unknown };
  return parameters.with(1, { ...header, address: legibleName(kernel, header.address), addressBuffer: undefined });
}

function legibleResult(
  { kernel, descriptors }: Task,
  name: string,
  parameters: readonly unknown[],
  result: unknown,
): unknown {
  if (name === 'getsockopt') return legibleValue((parameters[3] as Uint8Array).subarray(0, result as number));
  if (name !== 'getsockname' && name !== 'getpeername') return result;
  const socket = descriptors.file(parameters[0]) as Socket;
  return toAddress(kernel.personality, name === 'getsockname' ? socket.localName() : socket.remoteName());
}

export function witnessFor(observer: Observer): Witness {
  const processes = new WeakMap<Task, Process>();
  return (task, name, parameters) => {
    const process = processes.get(task) ?? processOf(task);
    processes.set(task, process);
    const call = observer(process, task.pid, name, legibleParameters(task.kernel, name, parameters));
    return (outcome) =>
      outcome instanceof Failure
        ? call.threw(socketError(task.kernel, name, outcome))
        : call.returned(legibleResult(task, name, parameters, outcome));
  };
}
