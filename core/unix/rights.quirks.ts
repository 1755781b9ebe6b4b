import type { Process } from '../network/process.js';
import { attempt, nonblocking, receiveText, unixPair } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';

const ONE_BYTE = 'Send descriptors with one byte of their own, and receive that byte with a recvmsg of its own.';

/** Sends `text` with one control message for each count of descriptors. */
function sendRights(os: Process, fd: number, text: string, ...counts: number[]): Promise<number | string> {
  const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
  const file = os.open('/dev/null');
  const control = counts.map((count) => ({ level, type, fds: new Array<number>(count).fill(file) }));
  return attempt(() => os.sendmsg(fd, { iov: [text], control }));
}

/** The `rights` limit says where too many begins. */
export const rightsLimit = defineQuirk({
  id: 'rights-limit',
  summary: 'The error of sendmsg for too many descriptors',
  answers: ['EINVAL', 'EMSGSIZE'],
  portable: 'Pass at most 250 descriptors in one message.',
  probe: ({ os }) => sendRights(os, unixPair(os)[0], 'x', 300),
});

/** With `EINVAL`, that is also the error for room left after the one message, and for a file that cannot be passed. */
export const unixRightsErrors = defineQuirk({
  id: 'unix-rights-errors',
  summary: 'What sendmsg does with two SCM_RIGHTS messages',
  answers: ['accepted', 'EINVAL'],
  portable: 'Put all descriptors in one control message.',
  probe: ({ os }) => sendRights(os, unixPair(os)[0], 'x', 1, 1),
});

/** After "a", "b" with a descriptor, and "c": `starts-a-read` gives "a" and "bc"; `ends-a-read` gives "ab" and "c". */
export const rightsStreamBoundary = defineQuirk({
  id: 'rights-stream-boundary',
  summary: 'Where reads of a stream are cut around data that carries descriptors',
  answers: ['starts-a-read', 'ends-a-read'],
  portable: ONE_BYTE,
  async probe({ os }) {
    const [sender, receiver] = unixPair(os);
    await os.send(sender, 'a');
    await sendRights(os, sender, 'b', 1);
    await os.send(sender, 'c');
    return [await receiveText(os, receiver), await receiveText(os, receiver)];
  },
});

export const rightsEmptyPayload = defineQuirk({
  id: 'rights-empty-payload',
  summary: 'Whether a stream delivers descriptors that were sent without data',
  answers: [true, false],
  portable: ONE_BYTE,
  async probe({ os }) {
    const [sender, receiver] = unixPair(os);
    await sendRights(os, sender, '', 1);
    return receiveText(os, nonblocking(os, receiver));
  },
});
