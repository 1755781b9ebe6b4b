// Each flavour of `struct msghdr` has fields that the other lacks. The core knows those that the older one lacks.
import { isObject } from '../../core/abi/numbers.js';
import type { Extension } from '../../core/kernel/parts.js';
import { refuseFields } from '../../core/process/calls/access-rights.js';
import { msghdrFlavour } from '../../core/process/control.quirks.js';

const OLDER_FIELDS = { accrights: 'msg_accrights', accrightsLength: 'msg_accrightslen' };

export const messageHeaders: Extension = {
  beforeCall({ kernel }, name, [, header]) {
    const hasHeader = (name === 'sendmsg' || name === 'recvmsg') && isObject(header);
    if (hasHeader && kernel.ask(msghdrFlavour) === 'msg_control') refuseFields(kernel, header, OLDER_FIELDS);
    return undefined;
  },
};
