import { isObject, toInt } from '../../../core/abi/numbers.js';
import { UsageError } from '../../../core/base/errors.js';
import type { Step } from '../../../core/base/step.js';
import type { Extension } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { asCalls } from '../../../core/process/calls/table.js';
import { toName } from '../../../core/process/marshal/address.js';
import { textArgument } from '../library/arguments.js';
import * as quirks from './address-info.quirks.js';
import type { AddressInfo, NameInfo } from './api.js';
import { SiteDirectory } from './directory.js';
import { addressInfo } from './getaddrinfo.js';
import { nameInfo } from './getnameinfo.js';

export const LOOK_UP_ERRORS: Readonly<Record<string, string>> = {
  EAI_ADDRFAMILY: 'The host has no address of that family',
  EAI_AGAIN: 'The name cannot be looked up just now',
  EAI_BADFLAGS: 'Invalid flags',
  EAI_BADHINTS: 'Invalid hints',
  EAI_FAIL: 'The look-up failed for good',
  EAI_FAMILY: 'Unknown address family',
  EAI_MEMORY: 'Out of memory',
  EAI_NODATA: 'The host has no address',
  EAI_NONAME: 'Unknown host or service',
  EAI_OVERFLOW: 'A buffer is too short',
  EAI_PROTOCOL: 'Unknown protocol',
  EAI_SERVICE: 'No such service for that type of socket',
  EAI_SOCKTYPE: 'Unknown type of socket',
  EAI_SYSTEM: 'System error',
};

function getaddrinfo(task: Task, node: unknown, service: unknown, given?: unknown): Step<AddressInfo[]> {
  const texts = [node, service].map((text) =>
    text === null || text === undefined ? null : textArgument('getaddrinfo', text),
  );
  if (given !== undefined && given !== null && !isObject(given)) {
    throw new UsageError('getaddrinfo takes its hints as { flags, family, socktype, protocol }, or null.');
  }
  const fields = Object.entries(given ?? {}).map(([name, value]) => [name.replace(/^ai_/, ''), value]);
  const { flags, family, socktype, protocol, addr, addrlen, canonname, next } = Object.fromEntries(fields);
  const hints = { flags: toInt(flags), family: toInt(family), socktype: toInt(socktype), protocol: toInt(protocol) };
  const hasOthers = [addr, addrlen, canonname, next].some(Boolean);
  return addressInfo(task.kernel, new SiteDirectory(task), texts, { ...hints, hasOthers });
}

function getnameinfo(task: Task, address: unknown, flags?: unknown, given?: unknown): Step<NameInfo> {
  const { kernel } = task;
  const { NI_MAXHOST, NI_MAXSERV } = kernel.abi.numbers;
  const { host = NI_MAXHOST, service = NI_MAXSERV } = isObject(given) ? given : {};
  const room = { host: toInt(host) >>> 0, service: toInt(service) >>> 0 };
  return nameInfo(kernel, new SiteDirectory(task), toName(kernel.personality, address), toInt(flags), room);
}

function gai_strerror({ kernel }: Task, error: unknown): string {
  return LOOK_UP_ERRORS[kernel.abi.nameOf(toInt(error), /^EAI_/) ?? ''] ?? 'Unknown error';
}

export const addressLookUps: Extension = {
  calls: { ...asCalls(true, { getaddrinfo, getnameinfo }), ...asCalls(false, { gai_strerror }) },
  quirks: Object.values(quirks),
};
