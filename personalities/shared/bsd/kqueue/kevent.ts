/** `struct kevent`: a change to a kqueue, or an event from one. */
export interface Kevent<UserData = unknown> {
  /** The descriptor, signal or process; for a timer or a user event, any number. */
  ident: number;
  /** Such as EVFILT_READ. */
  filter: number;
  /** Such as EV_ADD in a change, or EV_EOF in an event. */
  flags: number;
  /** The filter's own flags, such as NOTE_LOWAT or NOTE_EXIT. With EV_EOF, a socket's pending error. */
  fflags: number;
  /** In a change, a low-water mark or a period. In an event, a count or an exit status; with EV_ERROR, an errno. */
  data: number;
  /** Any value, which comes back with each event. */
  udata: UserData;
  /** FreeBSD's four further words. Those of the change that made a registration come back with its events. */
  ext?: readonly (number | bigint)[];
}

/** A change as `EV_SET` makes it. Fields that are left out are 0. */
export type KeventChange<UserData = unknown> = Pick<Kevent, 'ident' | 'filter' | 'flags'> & Partial<Kevent<UserData>>;

/** How long `kevent` waits: milliseconds or a `timespec`. Left out or null, for ever. */
export type KeventTimeout = number | { sec: number; nsec: number } | null;

/** The calls of kqueue(2). */
export interface KqueueCalls {
  /** Opens an event queue. A child of `fork` does not inherit it. Fails with EMFILE or ENFILE. */
  kqueue(): number;
  /**
   * Applies changes, then waits for events and gives up to `nevents` of them. A change that fails comes back as an
   * event with EV_ERROR while there is room; without room the call fails with its error: ENOENT, EBADF, ESRCH or EINVAL.
   */
  kevent<UserData = unknown>(
    kq: number,
    changes: readonly KeventChange<UserData>[] | null,
    nevents?: number,
    timeout?: KeventTimeout,
  ): Promise<Kevent<UserData>[]>;
}

/** FreeBSD's other ways to open a kqueue. */
export interface KqueueFlagCalls {
  /** `kqueue`, with KQUEUE_CLOEXEC or 0. */
  kqueuex(flags: number): number;
  /** `kqueue`, with O_CLOEXEC or 0. */
  kqueue1(flags: number): number;
}

/** The flags that have the same bits wherever kqueue exists. */
export const Ev = {
  ADD: 0x1,
  DELETE: 0x2,
  ENABLE: 0x4,
  DISABLE: 0x8,
  ONESHOT: 0x10,
  CLEAR: 0x20,
  RECEIPT: 0x40,
  DISPATCH: 0x80,
  ERROR: 0x4000,
  EOF: 0x8000,
  SYSFLAGS: 0xf000,
} as const;
