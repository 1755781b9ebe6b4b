// What the release adds to the core: SOCK_PACKET, and the log of SO_DEBUG.
import { toInt } from '../../../core/abi/numbers.js';
import type { Failure } from '../../../core/base/step.js';
import type { Extension } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { wrongLevel } from '../../../core/process/option-call.quirks.js';
import { decide } from '../../../core/quirks/table.js';
import { SegmentLog } from './debug.js';
import { packetAddresses, PacketSocket, packetSockets } from './packet-socket.js';

/** A packet socket has no options but those of the socket level. */
function beforeCall({ kernel, descriptors }: Task, name: string, [fd, level]: readonly unknown[]): Failure | undefined {
  if (!name.endsWith('sockopt') || !(descriptors.file(fd) instanceof PacketSocket)) return undefined;
  return toInt(level) === kernel.abi.numbers.SOL_SOCKET ? undefined : decide(kernel, wrongLevel.usual);
}

export const release: Extension = {
  socketTypes: [packetSockets],
  addressFamilies: [packetAddresses],
  hostMethods: { debugLog: (kernel) => kernel.state(SegmentLog).lines },
  beforeCall,
};
