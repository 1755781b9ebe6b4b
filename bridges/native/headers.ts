// The structures and calls of this machine.
import { Headers } from '../../core/abi/c/headers.js';
import { LINUX_DECLARATIONS } from '../../personalities/linux/abi/declarations.js';
import { linuxHeaders } from '../../personalities/linux/abi/headers.js';
import type { MachineHeaders } from '../real/headers.js';

/** Those of x86-64 hold on arm64 too, except that `struct epoll_event` is not packed there. */
const ON_ARM64: typeof LINUX_DECLARATIONS = {
  evidence: { kind: 'assumed', citation: 'as on x86-64' },
  value(layout) {
    const { structures, ...rest } = LINUX_DECLARATIONS.value(layout);
    return { ...rest, structures: { ...structures, epoll_event: { ...structures.epoll_event, pack: undefined } } };
  },
};

export const machineHeaders = (process.arch === 'arm64'
  ? new Headers(linuxHeaders.layout, ON_ARM64)
  : linuxHeaders) as unknown as MachineHeaders;
