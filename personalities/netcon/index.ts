import { lazily } from '../../core/base/lazily.js';
import { buildPersonality } from '../../core/personality/build.js';
import { abi } from './abi.js';
import { limits, quirks } from './answers.js';
import { errors } from './errors.js';
import { nsSockets } from './extension.js';
import { notes } from './notes.js';
import { ioctls, options } from './options.js';
import { nodeSettings } from './settings.js';

export type { NetConConstant } from './abi.js';
export type { NsAddress } from './address.js';
export type { NetConCalls, NetConHost, NetConProcess } from './api.js';

/** NetCon's AF_NS datagram sockets over IPX. */
export const netcon = lazily(() =>
  buildPersonality({
    name: 'netcon',
    description: "NetCon's AF_NS datagram sockets over IPX",
    notes,
    abi,
    limits,
    quirks,
    options,
    ioctls,
    errors,
    settings: nodeSettings,
    lacks: ['accept4', 'socketpair', 'sendmsg', 'recvmsg', 'readv', 'writev', 'poll'],
    extensions: [nsSockets],
  }),
);
