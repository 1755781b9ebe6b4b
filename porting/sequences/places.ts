// The addresses that the random calls of a script name.
import { speaks } from './dialect.js';
import type { Draft } from './draft.js';

const HOSTS = {
  AF_INET: [
    ...['0.0.0.0', '0.0.0.0', '127.0.0.1', '127.0.0.2'],
    ...['127.255.255.255', '255.255.255.255', '224.0.0.1', '192.0.2.1'],
  ],
  AF_INET6: ['[::]', '[::]', '[::1]', '[::ffff:127.0.0.1]', '[::ffff:127.0.0.1]', '[::ffff:0.0.0.0]', '[2001:db8::1]'],
};
/** On a machine with a route out, these would take it. The BSDs have no other loopback address than 127.0.0.1. */
const BEYOND_LOOPBACK = /^(127\.(?!0\.0\.1$)|255\.|224\.|192\.|\[2001:)/;
const LINK_HOSTS = {
  AF_INET: ['10.0.0.2', '10.0.0.2', '10.0.0.3', '10.0.0.255'],
  AF_INET6: ['[fd00::2]', '[fd00::3]'],
};

export function address(draft: Draft): string {
  if (draft.isEveryday || draft.chance(0.55)) return draft.place(draft.pick(0, 0, 0, 1, 1, 2));
  if (draft.chance(0.2)) return `name:${draft.pick(...draft.sockets)}`;
  if (draft.chance(0.3)) return badAddress(draft);
  if (draft.family === 'AF_UNIX') {
    const names = ['unnamed', '/one', '@one', '/missing', '@'];
    return draft.pick(...names.filter((name) => draft.hasAbstractNames || !name.startsWith('@')));
  }
  const family = draft.chance(0.85) ? draft.family : draft.inetFamily();
  const hosts = HOSTS[family].filter((host) => draft.reach !== 'loopback' || !BEYOND_LOOPBACK.test(host));
  return `${draft.pick(...hosts, ...(draft.hasLink ? LINK_HOSTS[family] : []))}:${draft.pick(2000, 2000, 2001, 0)}`;
}

/** Whether a kernel could read these bytes as some address that the script did not mean. */
function couldLeadAnywhere({ family }: Draft, word: string): boolean {
  const [, told] = /,family=(AF_INET6?|AF_UNIX)$/.exec(word) ?? [];
  return (told !== undefined && told !== family) || (word === '/one' && family !== 'AF_UNIX');
}

function badAddress(draft: Draft): string {
  const place = draft.place(draft.below(2));
  const choices = [
    `${place},family=AF_UNSPEC`,
    `${place},family=${draft.pick('AF_INET', 'AF_INET6', 'AF_UNIX', '99')}`,
    `${place},length=${draft.pick(0, 1, 2, 8, 15, 16, 23, 24, 110, 111, 128, 129, -1)}`,
    draft.pick('null', '/one', '127.0.0.1:2000', '0.0.0.0:2000,family=AF_UNSPEC'),
  ];
  const isSafe = (word: string): boolean => draft.reach !== 'loopback' || !couldLeadAnywhere(draft, word);
  return draft.pick(...choices.filter((word) => speaks(draft.dialect, word) && isSafe(word)));
}

export function maybeAddress(draft: Draft): string {
  return (draft.type === 'SOCK_DGRAM' ? draft.chance(0.5) : draft.wildly(0.1)) ? address(draft) : 'null';
}
