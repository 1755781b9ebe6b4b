// IP_RECVERR and IPV6_RECVERR: errors are kept, each with a `sock_extended_err`, for MSG_ERRQUEUE.
import { DatagramSocket } from '../../core/inet/datagram-socket.js';
import type { ErrorFacts } from '../../core/inet/queued-error.js';
import { encodeName } from '../../core/process/marshal/address.js';
import { MessageQueue } from '../../core/socket/message-queue.js';
import type { Ancillary } from '../../core/socket/message.js';
import { SOCKADDR_IN_SIZE } from '../../core/socket/name.js';
import { type Mechanism, mechanism } from '../../core/socket/option.js';
import { type IpAddress, isV4 } from '../../core/wire/address.js';
import { KeptValue } from '../shared/common/inert-option.js';
import { linuxHeaders } from './abi/headers.js';
import { SOCKET_CONSTANTS } from './abi/socket.js';

const { SO_EE_ORIGIN_LOCAL, SO_EE_ORIGIN_ICMP, SO_EE_ORIGIN_ICMP6 } = SOCKET_CONSTANTS;

export const keepsErrors = { v4: new KeptValue(false), v6: new KeptValue(false) };

/** The structure is followed by the address of whoever reported the error, or by zeros if this host did. */
function describe({ code, detail, icmp, reporter }: ErrorFacts, { kernel, inet }: DatagramSocket): Ancillary {
  const { abi } = kernel;
  // The host may be of another platform, which has borrowed the option.
  const error = abi.headers.layOut(linuxHeaders.structure('sock_extended_err').declaration);
  const data = new Uint8Array(error.size + (inet.isV6 ? abi.layout.sockaddrIn6Size : SOCKADDR_IN_SIZE));
  const origin = reporter === undefined ? SO_EE_ORIGIN_LOCAL : isV4(reporter) ? SO_EE_ORIGIN_ICMP : SO_EE_ORIGIN_ICMP6;
  error.write(data, 0, {
    ee_errno: abi.errno(code),
    ee_origin: origin,
    ee_type: icmp?.type,
    ee_code: icmp?.code,
    ee_info: detail,
  });
  if (reporter !== undefined) data.set(encodeName(kernel, inet.nameOf(reporter, 0)), error.size);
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
