// The functions of <arpa/inet.h>. An address is the integer that the platform would hold, in network byte order.
import type { Call } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { formatAddress } from '../../../core/wire/address.js';
import { integerArgument, textArgument } from './arguments.js';
import { LIBRARY_CONSTANTS } from './constants.js';
import { joinAddress, localPartOf, networkOf, parseDotted, parseNetworkNumber } from './dot-notation.js';

const { INADDR_NONE } = LIBRARY_CONSTANTS;

function swapShort({ kernel }: Task, value: number): number {
  return kernel.abi.littleEndian ? ((value & 0xff) << 8) | ((value >>> 8) & 0xff) : value & 0xffff;
}

function swapLong(task: Task, value: number): number {
  return task.kernel.abi.littleEndian ? swapShort(task, value) * 0x10000 + swapShort(task, value >>> 16) : value;
}

function readAddress(task: Task, text: string): number | null {
  // BSD stops at the first white space.
  const address = parseDotted(text.split(/\s/, 1)[0]);
  return address === undefined ? null : swapLong(task, address);
}

const OF_TEXT: Record<string, (task: Task, text: string) => number | null> = {
  inet_aton: readAddress,
  inet_addr: (task, text) => readAddress(task, text) ?? INADDR_NONE,
  inet_network: (_task, text) => parseNetworkNumber(text.trimEnd()) ?? INADDR_NONE,
};

const OF_NUMBER: Record<string, (task: Task, value: number) => number | string> = {
  htonl: swapLong,
  ntohl: swapLong,
  htons: swapShort,
  ntohs: swapShort,
  inet_ntoa: (task, address) => formatAddress(swapLong(task, address)),
  inet_netof: (task, address) => networkOf(swapLong(task, address)),
  inet_lnaof: (task, address) => localPartOf(swapLong(task, address)),
};

const unsigned = (call: string, value: unknown): number => integerArgument(call, value) >>> 0;

function checked<T>(
  functions: Record<string, (task: Task, argument: T) => unknown>,
  check: (call: string, value: unknown) => T,
): Record<string, Call> {
  return Object.fromEntries(
    Object.entries(functions).map(([name, convert]): [string, Call] => [
      name,
      { blocks: false, step: (task, value) => convert(task, check(name, value)) },
    ]),
  );
}

export const inetCalls: Readonly<Record<string, Call>> = {
  ...checked(OF_TEXT, textArgument),
  ...checked(OF_NUMBER, unsigned),
  inet_makeaddr: {
    blocks: false,
    step: (task, network, localPart) =>
      swapLong(task, joinAddress(unsigned('inet_makeaddr', network), unsigned('inet_makeaddr', localPart))),
  },
};
