import { nonblocking, receiveText, unixPair } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { SEND_RIGHTS_ALONE, sendRights } from '../socket/probe-kit.js';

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
