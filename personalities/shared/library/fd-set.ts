// The macros that go with `select`. An `fd_set` is a Set of descriptors.
import { UsageError } from '../../../core/base/errors.js';
import type { Call } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { integerArgument } from './arguments.js';

/** The macros that fill and test the sets of `select`. */
export interface DescriptorSetMacros {
  /** Empties a set. */
  FD_ZERO(set: Set<number>): void;
  /** Adds a descriptor, which must be below FD_SETSIZE. */
  FD_SET(fd: number, set: Set<number>): void;
  /** Removes a descriptor. */
  FD_CLR(fd: number, set: Set<number>): void;
  /** Whether a descriptor is in a set, or in one of the lists that `select` gives. */
  FD_ISSET(fd: number, set: Set<number> | readonly number[]): boolean;
}

function setArgument(macro: string, given: unknown): Set<unknown> {
  if (!(given instanceof Set)) throw new UsageError(`${macro} takes a Set of descriptors.`);
  return given;
}

function descriptorArgument({ kernel }: Task, macro: string, given: unknown): number {
  const fd = integerArgument(macro, given);
  const { FD_SETSIZE } = kernel.abi.numbers;
  if (fd < 0 || fd >= FD_SETSIZE) {
    throw new UsageError(`${macro} is undefined for descriptor ${fd}, which is outside 0 to ${FD_SETSIZE - 1}.`);
  }
  return fd;
}

function onMember(macro: string, act: (set: Set<unknown>, fd: number) => unknown): Call {
  return {
    blocks: false,
    step: (task, fd, set) => act(setArgument(macro, set), descriptorArgument(task, macro, fd)),
  };
}

export const descriptorSetMacros: Readonly<Record<string, Call>> = {
  FD_ZERO: { blocks: false, step: (_task, set) => setArgument('FD_ZERO', set).clear() },
  FD_SET: onMember('FD_SET', (set, fd) => void set.add(fd)),
  FD_CLR: onMember('FD_CLR', (set, fd) => void set.delete(fd)),
  FD_ISSET: {
    blocks: false,
    step: (task, fd, set: unknown) =>
      setArgument('FD_ISSET', Array.isArray(set) ? new Set(set) : set).has(descriptorArgument(task, 'FD_ISSET', fd)),
  },
};
