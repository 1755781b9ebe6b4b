import type { Failure } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import type { OpenFile } from '../file/open-file.js';
import type { IoVector } from '../storage/io-vector.js';
import type { IpAddress } from '../wire/address.js';
import type { SocketName } from './name.js';
import type { WaitingSend } from './waiting-send.js';

/** Send and receive flags, as the core sees them. The names are those of the constants that they stand for. */
export const Msg = {
  MSG_OOB: 0x1,
  MSG_PEEK: 0x2,
  MSG_DONTROUTE: 0x4,
  MSG_EOR: 0x8,
  MSG_TRUNC: 0x10,
  MSG_CTRUNC: 0x20,
  MSG_WAITALL: 0x40,
  MSG_DONTWAIT: 0x80,
  MSG_EOF: 0x100,
  MSG_NOSIGNAL: 0x200,
  MSG_MORE: 0x400,
  MSG_ERRQUEUE: 0x800,
  MSG_CMSG_CLOEXEC: 0x1000,
} as const;

/** A control message on its way to the program. `level` and `type` name constants. */
export interface Ancillary {
  readonly level: string;
  readonly type: string;
  readonly data: Uint8Array;
}

export interface Credentials {
  readonly pid: number;
  readonly uid: number;
  readonly gid: number;
}

/** What a send or receive keeps between its steps. It is no base class, since V8 would not inline the construction. */
export interface Transfer {
  readonly task: Caller;
  readonly data: IoVector;
  flags: number;
  deadline: number | undefined;
  /** Where each wake-up renews the deadline: the last that it knows of. */
  wokenAt: number | undefined;
  /** For a socket that can be disconnected under a waiting call: how often it had been when the call began. */
  disconnects: number | undefined;
  /** A call that has begun to wait goes on waiting, even if another thread sets O_NONBLOCK. */
  readonly hasWaited: boolean;
}

export class SendRequest implements Transfer {
  deadline: number | undefined = undefined;
  wokenAt: number | undefined = undefined;
  disconnects: number | undefined = undefined;
  to: SocketName | undefined = undefined;
  hasControl = false;
  controlLength = 0;
  whileWaiting: WaitingSend | undefined = undefined;
  /** Why one of its control messages cannot be sent. */
  badControl: Failure | undefined = undefined;
  // What its control messages asked for.
  rights: OpenFile[] | undefined = undefined;
  /** Control messages that the receiver is to get as they are. */
  enclosed: Ancillary[] | undefined = undefined;
  /** Who the sender claims to be. */
  credentials: Credentials | undefined = undefined;
  ttl: number | undefined = undefined;
  tos: number | undefined = undefined;
  source: IpAddress | undefined = undefined;
  interfaceIndex = 0;

  constructor(
    readonly task: Caller,
    readonly data: IoVector,
    public flags: number,
  ) {}

  get hasWaited(): boolean {
    return this.deadline !== undefined;
  }
}

export class ReceiveRequest implements Transfer {
  /** SO_RCVLOWAT as it was when the call first had to wait, or 0. */
  firstLowWater = 0;
  deadline: number | undefined = undefined;
  wokenAt: number | undefined = undefined;
  disconnects: number | undefined = undefined;
  from: SocketName | undefined = undefined;
  resultFlags = 0;
  /** For a peek that waits for more: where the stream's queue began at its start, and ended at its last look. */
  peeked: { readonly front: number; readonly back: number } | undefined = undefined;
  /** Who sent the first bytes that it took, where the receiver asked to know. */
  sender: Credentials | undefined = undefined;
  ancillary: Ancillary[] | undefined = undefined;
  /** Files that came with the data. The request holds a reference to each. */
  rights: OpenFile[] | undefined = undefined;

  constructor(
    readonly task: Caller,
    readonly data: IoVector,
    public flags: number,
  ) {}

  get hasWaited(): boolean {
    return this.deadline !== undefined;
  }
}
