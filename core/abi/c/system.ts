/** What a platform's C compiler offers beside the declarations of its socket interface. */
export interface System {
  /** As `uname -s` gives it. Releases of one system run each other's programs. */
  readonly name: string;
  /** What the compiler defines by itself. */
  readonly macros: Readonly<Record<string, number>>;
  /** Its own headers, each with those that it includes. */
  readonly headers?: Readonly<Record<string, readonly string[]>>;
  /** C that is no declaration, such as macros, by header. */
  readonly text?: Readonly<Record<string, string>>;
  /** The union in `struct in6_addr`, and the prefix of its members. Programs name them to get at its words. */
  readonly ipv6Union?: readonly [name: string, prefix: string];
  /** Which of the calls that POSIX lacks it has in common with the machine that compiles. */
  readonly borrows?: readonly string[];
  /** Libraries that its programs are linked with for their sockets. */
  readonly libraries?: readonly string[];
  /** Whether it dates from before prototypes, so that a call takes any kind of address, and needs no declaration. */
  readonly isTraditional?: boolean;
}
