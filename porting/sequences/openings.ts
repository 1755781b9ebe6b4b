// The states in which the random part of a script begins.
import type { Draft } from './draft.js';

function bound(draft: Draft, place = 0, options: { onPeer?: boolean } = {}): string {
  const name = draft.socket(options);
  if (draft.protocol !== 'unix' && draft.chance(0.3)) draft.add('setsockopt', name, 'SO_REUSEADDR', 1);
  const address = draft.place(place);
  const wildcard = address.replace(/^\[.*\]/, '[::]').replace(/^[\d.]+/, '0.0.0.0');
  draft.add('bind', name, options.onPeer || draft.chance(0.3) ? wildcard : address);
  return name;
}

function listening(draft: Draft, backlog = 5): string {
  const name = bound(draft);
  draft.add('listen', name, backlog);
  return name;
}

function dial(draft: Draft, place = 0): string {
  const name = draft.chance(0.2) ? bound(draft, 2, { onPeer: true }) : draft.socket({ onPeer: true });
  draft.add('connect', name, draft.place(place));
  return name;
}

function pair(draft: Draft): string[] {
  const ends = [draft.name(), draft.name()];
  draft.add(ends.join(', '), '= socketpair AF_UNIX', draft.type + draft.mode());
  return ends;
}

function connected(draft: Draft): string[] {
  if (draft.protocol === 'unix' && draft.chance(0.4)) return pair(draft);
  const listener = listening(draft);
  const client = dial(draft);
  // Linux counts a connection as made only once a `connect` has said so.
  if (draft.protocol === 'tcp' && draft.chance(0.5)) draft.add('connect', client, draft.place(0));
  const server = draft.name();
  draft.add(server, '= accept', listener, `0${draft.mode()}`);
  if (draft.chance(0.5)) draft.close(listener);
  return draft.chance(0.5) ? [client, server] : [server, client];
}

function talking(draft: Draft): string[] {
  const ends = connected(draft);
  for (const end of ends) if (draft.chance(0.7)) draft.add('send', end, draft.pick(1, 10, 100));
  return ends;
}

function associated(draft: Draft): string[] {
  if (draft.protocol === 'unix' && draft.chance(0.4)) return pair(draft);
  const server = bound(draft);
  const client = bound(draft, 1, { onPeer: true });
  draft.add('connect', client, draft.place(0));
  if (!draft.hasLink && draft.chance(0.5)) draft.add('connect', server, draft.place(1));
  return [client, server];
}

const fresh = (draft: Draft): string[] => [draft.socket(), draft.socket()];

export const OPENINGS: Record<'connection' | 'datagram', Record<string, (draft: Draft) => unknown>> = {
  connection: {
    fresh,
    bound: (draft) => [bound(draft), draft.socket()],
    listening: (draft) => [listening(draft, draft.pick(0, 1, 5)), draft.socket({ onPeer: true })],
    queued: (draft) => [listening(draft), dial(draft)],
    // The second finds the queue full.
    connecting: (draft) => [listening(draft, 0), dial(draft), dial(draft)],
    connected,
    talking,
    'half-closed': (draft) => draft.add('shutdown', talking(draft)[0], 'SHUT_WR'),
    closed: (draft) => draft.close(talking(draft)[0]),
    reset(draft) {
      const [end] = talking(draft);
      draft.add('setsockopt', end, 'SO_LINGER', 'onoff=1,linger=0');
      draft.close(end);
    },
    refused: (draft) => [dial(draft, 1), draft.socket()],
    'backed-up'(draft) {
      draft.hasLink = false;
      draft.isBackedUp = draft.protocol === 'tcp';
      const [sender, receiver] = connected(draft);
      draft.add('fill', sender);
      // An acknowledgment that was put off would make room later.
      for (let round = 0; draft.isBackedUp && draft.dialect.has('TCP_QUICKACK') && round < 2; round++) {
        draft.add('setsockopt', receiver, 'TCP_QUICKACK', 1);
        draft.add('fill', sender);
      }
    },
  },
  datagram: {
    fresh,
    bound: (draft) => [bound(draft), bound(draft, 1), draft.socket({ onPeer: true })],
    connected: associated,
    'backed-up'(draft) {
      const [client] = associated(draft);
      const burst = Array<number>(12).fill(draft.pick(1, 1000, draft.isEveryday ? 2000 : 30_000));
      if (draft.dialect.has('sendmmsg')) draft.add('sendmmsg', client, burst.join('+'), 'null', 'MSG_DONTWAIT');
      else for (const size of burst) draft.add('send', client, size, draft.dontWait);
    },
    talking: (draft) => associated(draft).forEach((end) => draft.add('send', end, draft.pick(0, 10, 100))),
    refused(draft) {
      const [client, server] = associated(draft);
      draft.close(server);
      draft.add('send', client, 10);
    },
  },
};
