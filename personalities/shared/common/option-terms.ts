// Terms on which a platform offers an option.
import { type ErrorCode, fail } from '../../../core/base/step.js';
import type { Mechanism } from '../../../core/socket/option.js';
import type { Socket } from '../../../core/socket/socket.js';

export const isStream = ({ kind }: Socket): boolean => kind.type === 'SOCK_STREAM';
export const isRaw = ({ kind }: Socket): boolean => kind.type === 'SOCK_RAW';

/** The same option, except that streams cannot set it. */
export function notOnStreams(option: Mechanism, code: ErrorCode): Mechanism {
  return {
    ...option,
    set: (socket, ...rest) => (isStream(socket) ? fail(code) : option.set?.(socket, ...rest)),
  };
}

/** The same option, except that some values need privilege. */
export function privileged<T>(option: Mechanism, needsIt: (value: T) => boolean, code: ErrorCode = 'EPERM'): Mechanism {
  return {
    ...option,
    set: (socket, value, task) =>
      task.uid !== 0 && needsIt(value as T) ? fail(code) : option.set?.(socket, value, task),
  };
}
