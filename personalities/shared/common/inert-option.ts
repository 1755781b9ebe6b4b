// Options that the platform itself only stores, or that act on something which no virtual host has.
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import type { Socket } from '../../../core/socket/socket.js';
import { UdpSocket } from '../../../core/udp/socket.js';

/** A value that a personality keeps among a socket's options, so that an accepted socket inherits it. */
export class KeptValue<T> {
  constructor(private readonly initial: T) {}

  of({ options }: Socket): T {
    return (options.kept?.get(this) as T | undefined) ?? this.initial;
  }

  set({ options }: Socket, value: T): void {
    options.kept = new Map(options.kept).set(this, value);
  }
}

export function inertFlag(kept = new KeptValue(false)): Mechanism {
  return mechanism({ format: 'flag', get: (socket) => kept.of(socket), set: (socket, isOn) => kept.set(socket, isOn) });
}

export function inertInt(kept = new KeptValue(0)): Mechanism {
  return mechanism({
    format: 'int',
    get: (socket) => kept.of(socket),
    set: (socket, value) => kept.set(socket, value),
  });
}

/** A flag that every socket stores, and that only UDP acts on. */
export function udpFlag(field: 'indicatesErrors' | 'hearsOnlyOfPeer'): Mechanism {
  const kept = new KeptValue(false);
  return mechanism({
    format: 'flag',
    get: (socket) => (socket instanceof UdpSocket ? socket[field] : kept.of(socket)),
    set: (socket, isOn) => (socket instanceof UdpSocket ? void (socket[field] = isOn) : kept.set(socket, isOn)),
  });
}
