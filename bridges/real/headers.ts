// The structures and calls that the type checker knows: those of Linux, and kqueue's.
import type { Headers } from '../../core/abi/c/headers.js';
import type { Signature, Struct } from '../../core/abi/c/declarations.js';
import type { LINUX_DECLARATIONS } from '../../personalities/linux/abi/declarations.js';

type Known = ReturnType<typeof LINUX_DECLARATIONS.value> & {
  structures: { kevent: Struct<'ident' | 'filter' | 'flags' | 'fflags' | 'data' | 'udata'> };
  calls: {
    kqueue: Signature<never>;
    kevent: Signature<'kq' | 'changelist' | 'nchanges' | 'eventlist' | 'nevents' | 'timeout'>;
  };
};

/** A machine declares only those that it has. */
export type MachineHeaders = Headers<Known>;

export type CallName = keyof Known['calls'];

/** The arguments of a call, by the names of its parameters. */
export type Arguments<Name extends CallName> = Name extends unknown
  ? { readonly [Key in keyof Known['calls'][Name]['parameters']]?: unknown }
  : never;
