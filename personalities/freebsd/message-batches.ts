// sendmmsg and recvmmsg, which are loops in the C library.
import type { MessageResult, ReceiveHeader, SelectTimeout, SendHeader } from '../../core/abi/values.js';
import { assumed, type Fact } from '../../core/base/evidence.js';
import { earlierSource } from './sources.js';

/** The calls that move several messages. */
export interface MessageBatchCalls {
  /** Sends each message in turn, and gives the byte count of each that went. Fails only if the first does. */
  sendmmsg(fd: number, headers: readonly SendHeader[], flags?: number): Promise<number[]>;
  /** Receives a message for each header. The timeout covers the first only; if it runs out, the list is empty. */
  recvmmsg(
    fd: number,
    headers: readonly ReceiveHeader[],
    flags?: number,
    timeout?: SelectTimeout,
  ): Promise<MessageResult[]>;
}

const inSendmmsg = <const T>(answer: T): Fact<T> => earlierSource(answer, 'libc/gen/sendmmsg.c sendmmsg');
const inRecvmmsg = <const T>(answer: T): Fact<T> => earlierSource(answer, 'libc/gen/recvmmsg.c recvmmsg');

export const batchAnswers = {
  'mmsg-descriptor': inSendmmsg('each-message'),
  'sendmmsg-limit': inSendmmsg('unlimited'),
  'sendmmsg-after-short': inSendmmsg('goes-on'),
  'sendmmsg-hears-answers': assumed(
    true,
    'it depends on when the kernel next runs the loopback; mostly that is at once',
  ),
  'recvmmsg-pending-error': inRecvmmsg('as-recvmsg'),
  'recvmmsg-late-error': inRecvmmsg('lost'),
  'recvmmsg-timeout': inRecvmmsg('limits-first-wait'),
  'recvmmsg-none': inRecvmmsg('receives-one'),
  'recvmmsg-after-urgent': inRecvmmsg('goes-on'),
};
