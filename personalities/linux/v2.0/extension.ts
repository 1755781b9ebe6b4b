// What the release does in the calls themselves.
import { toInt } from '../../../core/abi/numbers.js';
import type { MessageResult } from '../../../core/abi/values.js';
import { fail, type Failure, mapStep, type Step } from '../../../core/base/step.js';
import type { Extension } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { recvmsg as receiveMessage } from '../../../core/process/calls/receive.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { SegmentLog } from './debug.js';
import { packetAddresses, PacketSocket, packetSockets } from './packet-socket.js';
import * as quirks from './release.quirks.js';
import { OldUdpSocket } from './sockets.js';

const SENDS = new Set(['send', 'sendto', 'sendmsg']);

function beforeCall({ kernel, descriptors }: Task, name: string, parameters: readonly unknown[]): Failure | undefined {
  const file = descriptors.file(parameters[0]);
  if (file instanceof PacketSocket && name.endsWith('sockopt')) {
    return toInt(parameters[1]) === kernel.abi.numbers.SOL_SOCKET ? undefined : fail('EOPNOTSUPP');
  }
  if (!SENDS.has(name)) return undefined;
  const { MSG_OOB, MSG_DONTROUTE } = kernel.abi.numbers;
  const known = file instanceof TcpSocket ? MSG_OOB | MSG_DONTROUTE : file instanceof OldUdpSocket ? MSG_DONTROUTE : ~0;
  const isRefused = toInt(parameters[2]) & ~known && kernel.ask(quirks.sendUnknownFlags) === 'EINVAL';
  return isRefused ? fail('EINVAL', quirks.sendUnknownFlags) : undefined;
}

function recvmsg(task: Task, fd: unknown, header: unknown, flags: unknown): Step<MessageResult> {
  return mapStep(receiveMessage(task, fd, header, flags), (result) =>
    result.flags === 0 || task.kernel.ask(quirks.recvmsgReportsFlags) ? result : { ...result, flags: 0 },
  );
}

export const release: Extension = {
  socketTypes: [packetSockets],
  addressFamilies: [packetAddresses],
  calls: { recvmsg: { blocks: true, step: recvmsg } },
  hostMethods: { debugLog: (kernel) => kernel.state(SegmentLog).lines },
  quirks: Object.values(quirks),
  beforeCall,
};
