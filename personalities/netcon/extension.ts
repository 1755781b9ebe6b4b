// NetCon's socket type, address family and calls, as the core takes them.
import type { Extension } from '../../core/kernel/parts.js';
import { refusal } from '../../core/quirks/table.js';
import { descriptorSetMacros } from '../shared/library/fd-set.js';
import { nsFamily } from './address.js';
import { nsRecvUnconnected } from './netcon.quirks.js';
import { NsNode } from './node.js';
import { FRAMINGS } from './packet.js';
import { DebugLog, NsSocket } from './socket.js';

export const nsSockets: Extension = {
  socketTypes: [
    { family: 'AF_NS', type: 'SOCK_DGRAM', protocol: 'none', create: (kernel, kind) => new NsSocket(kernel, kind) },
  ],
  addressFamilies: [nsFamily],
  calls: descriptorSetMacros,
  properties: { errno: (task) => task.errno },
  hostMethods: { debugLog: (kernel) => kernel.state(DebugLog).lines },
  boot: (kernel) => kernel.state(NsNode).use(FRAMINGS['ethernet-ii']),
  quirks: [nsRecvUnconnected],
  beforeCall({ kernel, descriptors }, name, [fd]) {
    const file = name === 'recv' || name === 'read' ? descriptors.file(fd) : undefined;
    return file instanceof NsSocket && file.phase !== 'connected' ? refusal(kernel, nsRecvUnconnected) : undefined;
  },
};
