// How a program from `polysock cc` reaches the supervisor. Compiled programs hold these numbers, so none may change.

/** The calls that Linux lacks, in the order of their numbers. Add to the end. */
// prettier-ignore
export const PLATFORM_CALLS = [
  'hello', 'closepass', 'openold', 'sstat', 'getstablesize', 'mvsselect',
  'kqueue', 'kevent', 'port_create', 'port_associate', 'port_dissociate', 'port_send', 'port_get', 'port_getn',
  'port_alert', 'getpeereid', 'connectx', 'disconnectx', 'sendfile', 'getpeerucred',
  'kqueuex', 'kqueue1', 'port_sendn', 'sendfilev', 'signals_moved', 'foreign_kqueues', 'look_up_addresses', 'look_up_names',
  'descriptor_reused',
] as const;

export type PlatformCall = (typeof PLATFORM_CALLS)[number];

/** The system call of the first. Each takes its own first argument, and the address of them all as an array of words. */
export const FIRST_PLATFORM_CALL = 0x5000;

/**
 * In the upper half of a first argument, which is an `int` to the kernel, one of these says that the call's structures
 * and errors are the platform's. The machine's libraries, in the same process, go on with Linux's.
 */
export const Mark = { PLATFORM: 0x1b7050, WITH_ACCESS_RIGHTS: 0x1b7051 } as const;

/** Commands of `fcntl` that only a platform has. */
export const OWN_COMMAND = { MASK: 0x7fff0000, TYPE: 0x70730000 } as const;
