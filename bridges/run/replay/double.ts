import type { Socket } from '../../../core/socket/socket.js';
import type { Entry } from './events.js';

/** What stands for one of the program's sockets in a replay. */
export class Double {
  /** How many more bytes the program's socket has sent, and received, than this one. */
  unsent = 0;
  unread = 0;
  /** Connections that it accepted before the program did, by their descriptors. */
  spare: number[] | undefined = undefined;
  /** What tells the other end of its connection among those: its own port, or that socket itself. */
  mark: unknown = undefined;
  /** The calls that have made it what it is, for as long as it can be made afresh by them. */
  makings: Entry[] | undefined = undefined;

  /** @param fd negative once it is closed */
  constructor(
    public fd: number,
    readonly socket: Socket,
  ) {}
}
