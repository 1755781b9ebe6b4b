import type { Timeval } from '../abi/values.js';
import { viewOf } from '../wire/fields.js';
import type { SocketKernel } from './kernel.js';
import type { Ancillary } from './message.js';

export function toTimeval(ms: number): Timeval {
  return { sec: Math.floor(ms / 1000), usec: Math.floor((ms % 1000) * 1000) };
}

/** The control message that SO_TIMESTAMP asks for: the present time as a `struct timeval`. */
export function timestamp({ abi, scheduler }: SocketKernel): Ancillary {
  const { longSize } = abi.layout;
  const data = new Uint8Array(2 * longSize);
  const { sec, usec } = toTimeval(scheduler.epochTime());
  [sec, usec].forEach((field, index) => {
    if (longSize === 8) viewOf(data).setBigInt64(8 * index, BigInt(field), abi.littleEndian);
    else viewOf(data).setInt32(4 * index, field, abi.littleEndian);
  });
  return { level: 'SOL_SOCKET', type: 'SCM_TIMESTAMP' in abi.numbers ? 'SCM_TIMESTAMP' : 'SO_TIMESTAMP', data };
}
