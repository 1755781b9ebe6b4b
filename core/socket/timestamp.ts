import type { Kernel } from '../kernel.js';
import { viewOf } from '../wire/fields.js';
import type { Ancillary } from './message.js';

/** The control message that SO_TIMESTAMP asks for: the present time as a `struct timeval`. */
export function timestamp({ abi, scheduler }: Kernel): Ancillary {
  const { longSize } = abi.layout;
  const data = new Uint8Array(2 * longSize);
  const now = scheduler.epochTime();
  [Math.floor(now / 1000), Math.floor((now % 1000) * 1000)].forEach((field, index) => {
    if (longSize === 8) viewOf(data).setBigInt64(8 * index, BigInt(field), abi.littleEndian);
    else viewOf(data).setInt32(4 * index, field, abi.littleEndian);
  });
  return { level: 'SOL_SOCKET', type: 'SCM_TIMESTAMP' in abi.numbers ? 'SCM_TIMESTAMP' : 'SO_TIMESTAMP', data };
}
