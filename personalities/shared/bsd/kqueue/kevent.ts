/** `struct kevent`: a change to a kqueue, or an event from one. */
export interface Kevent<UserData = unknown> {
  /** The descriptor. */
  ident: number;
  /** Such as EVFILT_READ. */
  filter: number;
  /** Such as EV_ADD in a change, or EV_EOF in an event. */
  flags: number;
  /** NOTE_LOWAT in a change. With EV_EOF, the socket's pending error. */
  fflags: number;
  /** The mark for NOTE_LOWAT in a change. In an event, a count of bytes or connections; with EV_ERROR, an errno. */
  data: number;
  /** Any value, which comes back with each event. */
  udata: UserData;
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
   * event with EV_ERROR while there is room; without room the call fails with its error: ENOENT, EBADF or EINVAL.
   */
  kevent<UserData = unknown>(
    kq: number,
    changes: readonly KeventChange<UserData>[] | null,
    nevents?: number,
    timeout?: KeventTimeout,
  ): Promise<Kevent<UserData>[]>;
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
