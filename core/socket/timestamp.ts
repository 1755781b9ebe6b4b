import type { Timeval } from '../abi/values.js';
import type { SocketKernel } from './kernel.js';
import type { Ancillary } from './message.js';

export function toTimeval(ms: number): Timeval {
  return { sec: Math.floor(ms / 1000), usec: Math.floor((ms % 1000) * 1000) };
}

/** The control message that SO_TIMESTAMP asks for: the present time as a `struct timeval`. */
export function timestamp({ abi, scheduler }: SocketKernel): Ancillary {
  const { sec, usec } = toTimeval(scheduler.epochTime());
  const data = abi.headers.structure('timeval').pack({ tv_sec: sec, tv_usec: usec });
  return { level: 'SOL_SOCKET', type: 'SCM_TIMESTAMP' in abi.numbers ? 'SCM_TIMESTAMP' : 'SO_TIMESTAMP', data };
}
