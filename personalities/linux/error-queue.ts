// IP_RECVERR and IPV6_RECVERR: errors are kept, each with a `sock_extended_err`, for MSG_ERRQUEUE.
import { DatagramSocket } from '../../core/inet/datagram-socket.js';
import type { ErrorFacts } from '../../core/inet/queued-error.js';
import { encodeName } from '../../core/process/marshal/address.js';
import { MessageQueue } from '../../core/socket/message-queue.js';
import type { Ancillary } from '../../core/socket/message.js';
import { SOCKADDR_IN_SIZE } from '../../core/socket/name.js';
import { type Mechanism, mechanism } from '../../core/socket/option.js';
import { type IpAddress, isV4 } from '../../core/wire/address.js';
import { viewOf } from '../../core/wire/fields.js';
import { KeptValue } from '../shared/common/inert-option.js';
import { SOCKET_CONSTANTS } from './abi/socket.js';

const { SO_EE_ORIGIN_LOCAL, SO_EE_ORIGIN_ICMP, SO_EE_ORIGIN_ICMP6 } = SOCKET_CONSTANTS;
const EXTENDED_ERROR_SIZE = 16;

export const keepsErrors = { v4: new KeptValue(false), v6: new KeptValue(false) };

/** The structure is followed by the address of whoever reported the error, or by zeros if this host did. */
function describe({ code, detail, icmp, reporter }: ErrorFacts, { kernel, inet }: DatagramSocket): Ancillary {
  const { abi } = kernel;
  const data = new Uint8Array(EXTENDED_ERROR_SIZE + (inet.isV6 ? abi.layout.sockaddrIn6Size : SOCKADDR_IN_SIZE));
  const origin = reporter === undefined ? SO_EE_ORIGIN_LOCAL : isV4(reporter) ? SO_EE_ORIGIN_ICMP : SO_EE_ORIGIN_ICMP6;
  viewOf(data).setUint32(0, abi.errno(code), abi.littleEndian);
  data.set([origin, icmp?.type ?? 0, icmp?.code ?? 0], 4);
  viewOf(data).setUint32(8, detail, abi.littleEndian);
  if (reporter !== undefined) data.set(encodeName(kernel, inet.nameOf(reporter, 0)), EXTENDED_ERROR_SIZE);
  return inet.isV6
    ? { level: 'IPPROTO_IPV6', type: 'IPV6_RECVERR', data }
    : { level: 'IPPROTO_IP', type: 'IP_RECVERR', data };
}

export function receiveErrors(version: keyof typeof keepsErrors): Mechanism {
  return mechanism({
    format: 'flag',
    get: (socket) => keepsErrors[version].of(socket),
    set(socket, isOn) {
      keepsErrors[version].set(socket, isOn);
      if (!(socket instanceof DatagramSocket)) return;
      // Turning it off empties the queue.
      if (!isOn) socket.errorQueue = undefined;
      if (keepsErrors.v4.of(socket) || keepsErrors.v6.of(socket)) {
        const keepsErrorsAbout = (address: IpAddress): boolean => keepsErrors[isV4(address) ? 'v4' : 'v6'].of(socket);
        socket.errorQueue ??= { queue: new MessageQueue(), keepsErrorsAbout, describe };
      }
    },
  });
}
