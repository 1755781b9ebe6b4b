import { encodeInts, INT_SIZE, writeSized } from '../abi/numbers.js';
import { attempt, nonblocking, receiveText, unixPair } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { SEND_RIGHTS_ALONE, sendRights } from '../socket/probe-kit.js';

/** The `rights` limit says where too many begins. */
export const rightsLimit = defineCell({
  id: 'rights-limit',
  summary: 'The error of sendmsg for too many descriptors',
  answers: ['EINVAL', 'EMSGSIZE'],
  portable: 'Pass at most 250 descriptors in one message.',
  probe: ({ os }) => sendRights(os, unixPair(os)[0], 'x', 300),
});

export const passRights = defineTable({
  id: 'send-rights',
  portable: 'Put all descriptors in one control message, and give it exactly CMSG_SPACE of them.',
  cells: {
    twice: {
      summary: 'What sendmsg does with two SCM_RIGHTS messages',
      answers: ['accepted', 'EINVAL'],
      probe: ({ os }) => sendRights(os, unixPair(os)[0], 'x', 1, 1),
    },
    slack: {
      summary: 'What sendmsg on an AF_UNIX socket does with bytes that are left after its one control message',
      answers: ['accepted', 'EINVAL'],
      probe({ os }) {
        const { abi } = os.personality;
        const { cmsgLengthSize, cmsgAlignment } = abi.layout;
        const dataAt = Math.ceil((cmsgLengthSize + 2 * INT_SIZE) / cmsgAlignment) * cmsgAlignment;
        const control = new Uint8Array(dataAt + 3 * INT_SIZE);
        writeSized(abi, control, 0, cmsgLengthSize, dataAt + INT_SIZE);
        control.set(encodeInts(abi, [os.constants.SOL_SOCKET, os.constants.SCM_RIGHTS]), cmsgLengthSize);
        control.set(encodeInts(abi, [os.open('/dev/null')]), dataAt);
        return attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control }));
      },
    },
    unpassable: {
      summary: 'The error of sendmsg for a descriptor that cannot be passed, such as a kqueue',
      answers: ['EOPNOTSUPP', 'EINVAL'],
      portable: 'Pass only sockets, pipes and files.',
      virtualOnly: 'It needs a kqueue.',
      runsWith: 'kqueue',
      probe({ os }) {
        const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
        const fds = [(os as Probed & { kqueue(): number }).kqueue()];
        return attempt(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: [{ level, type, fds }] }));
      },
    },
  },
});

export const unixRightsErrors = defineCompound({
  id: 'unix-rights-errors',
  summary: 'What sendmsg does with two SCM_RIGHTS messages',
  parts: [passRights.twice, passRights.slack, passRights.unpassable],
  answers: [
    ['accepted', 'accepted', 'accepted', 'EOPNOTSUPP'],
    ['accepted', 'accepted', 'EINVAL', 'EOPNOTSUPP'],
    ['EINVAL', 'EINVAL', 'EINVAL', 'EINVAL'],
    ['EINVAL', 'EINVAL', 'accepted', 'EINVAL'],
  ],
});

export const rightsEmptyPayload = defineQuirk({
  id: 'rights-empty-payload',
  summary: 'Whether a stream delivers descriptors that were sent without data',
  answers: [true, false],
  portable: SEND_RIGHTS_ALONE,
  async probe({ os }) {
    const [sender, receiver] = unixPair(os);
    await sendRights(os, sender, '', 1);
    return receiveText(os, nonblocking(os, receiver));
  },
});
