// The control messages of a send.
import type { ControlMessage } from '../../abi/values.js';
import { Failure, INVALID, type Outcome } from '../../base/step.js';
import type { Task } from '../../kernel/task.js';
import { decide, refusal } from '../../quirks/table.js';
import type { Services } from '../../services/services.js';
import type { SendRequest } from '../../socket/message.js';
import type { Socket } from '../../socket/socket.js';
import { signalBrokenPipe } from '../../socket/stream-send.js';
import { passRights } from '../../unix/rights.quirks.js';
import {
  sendmsgLongControl,
  sendmsgShortControl,
  sendmsgUnknownControl,
  sendmsgUnknownIpControl,
} from '../control.quirks.js';
import { BAD_POINTER } from '../marshal/buffers.js';
import { controlHeaderSize, controlSpace, decodeControl, toControlMessages } from '../marshal/control.js';
import { hasLevel } from './options.js';

const IP_LEVELS = ['IPPROTO_IP', 'IPPROTO_IPV6'];

export function refuseControlLength(kernel: Services, length: number): Failure | undefined {
  if (length > kernel.limits.controlMax) return decide(kernel, sendmsgLongControl);
  return length < controlHeaderSize(kernel.abi) ? refusal(kernel, sendmsgShortControl) : undefined;
}

function controlArgument({ kernel, kind }: Socket, given: unknown): Outcome<ControlMessage[]> {
  const { abi } = kernel;
  if (given instanceof Uint8Array) {
    const messages = refuseControlLength(kernel, given.length) ?? decodeControl(abi, given) ?? INVALID;
    if (messages instanceof Failure || kind.family !== 'AF_UNIX' || messages.length !== 1) return messages;
    const hasSlack = given.length > controlSpace(abi, messages[0].data.length);
    return (hasSlack && refusal(kernel, passRights.slack)) || messages;
  }
  const listed = toControlMessages(abi, given);
  if (!listed) return BAD_POINTER;
  const length = listed.reduce((sum, { data }) => sum + controlSpace(abi, data.length), 0);
  return (length > 0 && refuseControlLength(kernel, length)) || listed;
}

/** Lets each control message of a send have its say. */
export function applyControl(
  { kernel }: Task,
  socket: Socket,
  request: SendRequest,
  given: unknown,
): Failure | undefined {
  if (given === undefined || given === null) return undefined;
  const { numbers } = kernel.abi;
  const messages = controlArgument(socket, given);
  if (messages instanceof Failure) return messages;
  request.hasControl = messages.length > 0;
  request.controlLength = messages.reduce((sum, { data }) => sum + controlSpace(kernel.abi, data.length), 0);
  // TCP takes none, and says for itself whether it minds.
  if (hasLevel(socket, 'IPPROTO_TCP')) return undefined;
  const bindings = Object.entries(kernel.personality.controls).filter(([, { value }]) => hasLevel(socket, value.level));
  for (const { level, type, data } of messages) {
    const atLevel = bindings.filter(([, { value }]) => numbers[value.level] === level);
    const binding = atLevel.find(([name]) => numbers[name] === type)?.[1].value;
    const isOwnIpLevel = IP_LEVELS.some((name) => numbers[name] === level && hasLevel(socket, name));
    if (binding) request.badControl = binding.apply(request, data, socket) ?? undefined;
    else if (isOwnIpLevel) request.badControl = refusal(kernel, sendmsgUnknownIpControl);
    else if (atLevel.length > 0) request.badControl = INVALID;
    else if (socket.kind.family === 'AF_UNIX') {
      // Only the protocol's own messages wait for their turn among its checks.
      const failure = refusal(kernel, sendmsgUnknownControl);
      if (failure) return failure;
    }
    if (request.badControl) return signalBrokenPipe(socket, request, socket.refuseControl(request)) as Failure;
  }
  return undefined;
}
