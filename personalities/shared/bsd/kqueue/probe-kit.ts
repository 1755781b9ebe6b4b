import type { Probed } from '../../../../core/probing/stage.js';
import type { Kevent, KeventChange, KqueueCalls } from './kevent.js';

export const NEEDS_KQUEUE = { virtualOnly: 'Linux has no kqueue.', runsWith: 'kqueue' };

/** A new kqueue, and short ways to change it and to look at it. */
export function openQueue(process: Probed): {
  kq: number;
  kevent: KqueueCalls['kevent'];
  change(ident: number, filter: string, flags: number, more?: Partial<Kevent>): KeventChange;
  apply(...changes: KeventChange[]): Promise<Kevent[]>;
  look(timeoutMs?: number): Promise<Kevent[]>;
} {
  const os = process as Probed & KqueueCalls;
  const kq = os.kqueue();
  return {
    kq,
    kevent: (...parameters) => os.kevent(...parameters),
    change: (ident, filter, flags, more) => ({ ident, filter: os.constants[filter], flags, ...more }),
    apply: (...changes) => os.kevent(kq, changes),
    look: (timeoutMs = 0) => os.kevent(kq, null, 8, timeoutMs),
  };
}
