import { encodePath } from '../abi/path.js';
import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import type { OpenFile } from '../file/open-file.js';
import { decide, refusal } from '../quirks/table.js';
import type { Services } from '../services/services.js';
import type { Ancillary, Credentials, SendRequest } from '../socket/message.js';
import { FAMILY_SIZE, type SocketName, unixName } from '../socket/name.js';
import type { Socket } from '../socket/socket.js';
import { bindUnixShut } from './connection.quirks.js';
import type { UnixKernel } from './kernel.js';
import {
  bindUnix,
  bindUnixAccepted,
  unixAbstractNames,
  unixAddressLength,
  unixBoundLength,
  unixClosedPeerNamed,
  unixConnectErrors,
  unixConnectPermission,
  unixConnectStale,
  unixForeignFamily,
  unixPasscredAutobinds,
  unixTakesUnspec,
  unixUnnamedLength,
  unixPairPeerName,
  unixUseBinds,
} from './names.quirks.js';
import { TwoQueues } from './two-queues.js';

/** The size of a plain `struct sockaddr`. */
const GENERIC_ADDRESS_SIZE = 16;
export const NO_NAME = unixName('', GENERIC_ADDRESS_SIZE);
const EMPTY_NAME = unixName('', 0);
/** An automatic name is five hexadecimal digits. */
const AUTOMATIC_NAMES = 0x100000;
const NO_ABSTRACT_NAMES = fail('ENOENT', unixAbstractNames);

export type UnixSocket = Socket & {
  readonly kernel: UnixKernel;
  readonly unix: UnixEndpoint;
  readonly inbox: { readonly length: number; files(): readonly OpenFile[] };
  /** Whether closing it now would lose something that its peer sent. */
  readonly hasUnreadInput: boolean;
  /** Throws away all that was sent to it and not read. */
  dropInput(): void;
  /** Stops taking input, after `shutdown`. */
  shutReceiving(): void;
  /** A fresh socket of the same kind. */
  createSibling(): UnixSocket;
};

export function credentialsOf({ pid, uid, gid }: Caller): Credentials {
  return { pid, uid, gid };
}

/** The sender of a message that was sent before anybody asked for credentials. */
export const UNKNOWN_SENDER: Credentials = { pid: 0, uid: -1, gid: -1 };
/** The sender of the end of a stream. */
export const NO_SENDER: Credentials = { ...UNKNOWN_SENDER };

/** The name and the peer of an AF_UNIX socket of any type. */
export class UnixEndpoint {
  name: SocketName | undefined = undefined;
  /** Stays set when a stream's peer closes, because its name can still be asked for. */
  peer: UnixSocket | undefined = undefined;
  isClosed = false;
  /** Who made the peer: who connected, listened or called `socketpair`. A listener has its own here. */
  peerCredentials: Credentials | undefined = undefined;
  /** Present while each message is to name its sender, with the platform's way to do so. */
  describeSender: ((sender: Credentials, kernel: Services) => Ancillary) | undefined = undefined;
  /** Present while the kernel adds control messages of its own to what is sent here. Accepted sockets inherit it. */
  enclose: ((request: SendRequest, receiver: UnixSocket) => Ancillary[]) | undefined = undefined;
  /** A personality's own say in a connect that has passed every check. */
  beforeJoining: (() => void) | undefined = undefined;
  /** What its unread messages count for, where they are charged to the sender. */
  charged = 0;
  /** Whether the peer has too much unread, where `unix-send-room` is all or nothing. */
  isStopped = false;
  /** What waits in its own queue, where there are two. */
  heldBack = 0;
  /** Whether `socketpair` made it. */
  isOfPair = false;
  /** Whether it has connected, or sent to an address. */
  hasSpoken = false;
  /** Whether a connect was refused in a way that left it shut. */
  isBroken = false;
  private key: string | undefined = undefined;
  private queues: TwoQueues | undefined = undefined;

  constructor(private readonly socket: UnixSocket) {}

  /** An accepted socket has its listener's name, but that does not lead to it. */
  get isBound(): boolean {
    return this.key !== undefined;
  }

  /** The account of what it was sent, where there are two queues. */
  get incoming(): TwoQueues {
    return (this.queues ??= new TwoQueues(this.socket));
  }

  localName(): SocketName {
    if (this.name) return this.name;
    const rule = this.socket.kernel.ask(unixUnnamedLength);
    const isGeneric = rule === '16' || (rule === '16-once-connected' && (this.peer !== undefined || this.isBoundByUse));
    return isGeneric ? NO_NAME : unixName('', FAMILY_SIZE);
  }

  remoteName(): SocketName {
    const { peer } = this;
    if (this.hidesName) return EMPTY_NAME;
    const isForgotten = peer?.unix.isClosed && peer.unix.name && !this.socket.kernel.ask(unixClosedPeerNamed);
    return isForgotten ? NO_NAME : (peer?.unix ?? this).localName();
  }

  /** The name that a receiver is given, if any. */
  senderName(): SocketName | undefined {
    const name = this.localName();
    return name.length > FAMILY_SIZE && !this.hidesName ? name : undefined;
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    const { kernel } = this.socket;
    if (name.family === 'AF_UNIX' && name.length === FAMILY_SIZE) {
      return refusal(kernel, bindUnix['family-only']) ?? this.bindAutomatically();
    }
    const isEmpty = name.family === 'AF_UNIX' && name.length === FAMILY_SIZE + 1;
    const failure = (isEmpty ? refusal(kernel, bindUnix['empty-path']) : undefined) ?? this.check(name);
    if (failure) return failure;
    const shut = this.socket.receiveShut && this.socket.sendShut && refusal(kernel, bindUnixShut);
    if (shut) return shut;
    const { paths, bound } = kernel.unix;
    const isNamed = this.isBound || this.isBoundByUse || (this.name !== undefined && !kernel.ask(bindUnixAccepted));
    if (isAbstract(name)) {
      if (isNamed) return INVALID;
      if (!kernel.ask(unixAbstractNames)) return NO_ABSTRACT_NAMES;
      return bound.has(this.abstractKey(name.path))
        ? fail('EADDRINUSE')
        : this.claim(this.abstractKey(name.path), name);
    }
    if (isNamed) return kernel.unix.hasPath(name.path) ? decide(kernel, bindUnix['bound-and-taken']) : INVALID;
    const node = paths.create(name.path, true, task);
    if (node instanceof Failure) return node.code === 'EEXIST' ? fail('EADDRINUSE') : node;
    const trimmed = FAMILY_SIZE + encodePath(name.path).length + 1;
    const isKept = name.length === trimmed || kernel.ask(unixBoundLength) === 'as-given';
    return this.claim(node.id, isKept ? name : unixName(name.path, trimmed));
  }

  /** A socket that asks who sends to it gets a name of its own before it first speaks. */
  prepareToSpeak(): Failure | undefined {
    if (!this.describeSender || this.name) return undefined;
    return this.socket.kernel.ask(unixPasscredAutobinds) ? this.bindAutomatically() : undefined;
  }

  /** What a message records of its sender. A connection that was not yet accepted may still come to ask. */
  credentialsFor(receiver: UnixSocket, { credentials, task }: SendRequest): Credentials {
    const isWanted = this.describeSender || receiver.unix.describeSender || receiver.references === 0;
    return credentials ?? (isWanted ? credentialsOf(task) : UNKNOWN_SENDER);
  }

  /** The control messages, other than files, that come here with a send. */
  enclosedIn(request: SendRequest): Ancillary[] | undefined {
    return this.enclose ? this.enclose(request, this.socket) : request.enclosed;
  }

  /** Checks a name's family and length. */
  check(name: SocketName): Failure | undefined {
    const { kernel } = this.socket;
    if (name.length < FAMILY_SIZE) return INVALID;
    if (!this.isOfFamily(name)) return decide(kernel, unixForeignFamily);
    if (name.length > kernel.limits.unixAddressMax) return decide(kernel, unixAddressLength);
    return name.length === FAMILY_SIZE ? INVALID : undefined;
  }

  isOfFamily({ family }: SocketName): boolean {
    return family === 'AF_UNIX' || (family === 'AF_UNSPEC' && this.socket.kernel.ask(unixTakesUnspec));
  }

  /** The socket that a checked name leads to. */
  find(name: SocketName, task: Caller): Outcome<UnixSocket> {
    const { kernel, kind } = this.socket;
    const { paths, bound } = kernel.unix;
    if (isAbstract(name) && !kernel.ask(unixAbstractNames)) return NO_ABSTRACT_NAMES;
    if (isAbstract(name)) return bound.get(this.abstractKey(name.path)) ?? fail('ECONNREFUSED');
    const node = paths.find(name.path, task);
    if (node instanceof Failure) return node;
    const needed = (!node.isWritable || node.isReadable === false) && kernel.ask(unixConnectPermission);
    if (needed === 'read-and-write' || (needed && !node.isWritable)) return fail('EACCES', unixConnectPermission);
    if (!node.isSocket) return decide(kernel, unixConnectErrors);
    const target = bound.get(node.id);
    if (target) return target.kind.type === kind.type ? target : fail('EPROTOTYPE');
    return kind.type === 'SOCK_DGRAM' ? decide(kernel, unixConnectStale) : fail('ECONNREFUSED');
  }

  /** Gives up the name. A path stays in the file system until it is unlinked. */
  close(): void {
    const { bound } = this.socket.kernel.unix;
    this.isClosed = true;
    if (this.key !== undefined && bound.get(this.key) === this.socket) bound.delete(this.key);
  }

  private get isBoundByUse(): boolean {
    return this.hasSpoken && this.socket.kernel.ask(unixUseBinds);
  }

  private get hidesName(): boolean {
    return this.isOfPair && this.socket.kernel.ask(unixPairPeerName) === 'empty';
  }

  private bindAutomatically(): Failure | undefined {
    if (this.name) return undefined;
    const { random, unix } = this.socket.kernel;
    const start = random.below(AUTOMATIC_NAMES);
    for (let step = 0; step < AUTOMATIC_NAMES; step++) {
      const path = `\0${((start + step) % AUTOMATIC_NAMES).toString(16).padStart(5, '0')}`;
      const key = this.abstractKey(path);
      if (!unix.bound.has(key)) return this.claim(key, unixName(path, FAMILY_SIZE + path.length));
    }
    return fail('ENOSPC');
  }

  private claim(key: string, name: SocketName): undefined {
    this.socket.kernel.unix.bound.set(key, this.socket);
    this.key = key;
    this.name = { ...name, family: 'AF_UNIX' };
  }

  /** Each type of socket has abstract names of its own. */
  private abstractKey(path: string): string {
    return this.socket.kind.type + path;
  }
}

function isAbstract({ path }: SocketName): boolean {
  return path === '' || path.startsWith('\0');
}
