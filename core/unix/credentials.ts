// Who is at the other end. Each platform has structures of its own for this, so it supplies the layouts.
import { fail, Failure, type Outcome } from '../base/step.js';
import type { Services } from '../services/services.js';
import type { ControlBinding } from '../socket/control.js';
import type { Ancillary, Credentials } from '../socket/message.js';
import { type Mechanism, mechanism } from '../socket/option.js';
import type { Socket } from '../socket/socket.js';
import { credentialsOf } from './endpoint.js';
import { isUnix } from './layer.js';

/** Puts credentials in a control message, with the platform's own for `UNKNOWN_SENDER` and `NO_SENDER`. */
type CredentialsLayout = (sender: Credentials, kernel: Services) => Ancillary;

/** An option such as SO_PEERCRED. `encode` gets undefined for a socket that has no peer, or is not AF_UNIX. */
export function peerCredentials(
  encode: (peer: Credentials | undefined, socket: Socket) => Outcome<Uint8Array>,
): Mechanism {
  return mechanism({
    format: 'bytes',
    get: (socket) => encode(isUnix(socket) ? socket.unix.peerCredentials : undefined, socket),
  });
}

/** A flag such as SO_PASSCRED, which has every message name its sender. */
export function passCredentials(layout: CredentialsLayout): Mechanism {
  return mechanism({
    format: 'flag',
    get: (socket) => (isUnix(socket) ? socket.unix.describeSender !== undefined : fail('EOPNOTSUPP')),
    set: (socket, isOn) =>
      isUnix(socket) ? void (socket.unix.describeSender = isOn ? layout : undefined) : fail('EOPNOTSUPP'),
  });
}

/** A control message such as SCM_CREDENTIALS, in which the sender says who it is. Only root may lie. */
export function claimedCredentials(
  decode: (data: Uint8Array, kernel: Services) => Outcome<Credentials>,
): ControlBinding {
  return {
    level: 'SOL_SOCKET',
    apply(request, data, socket) {
      if (!isUnix(socket)) return undefined;
      const claim = decode(data, socket.kernel);
      if (claim instanceof Failure) return claim;
      const { pid, uid, gid } = request.task;
      if (uid !== 0 && (claim.pid !== pid || claim.uid !== uid || claim.gid !== gid)) return fail('EPERM');
      return socket.kernel.tasks.has(claim.pid) ? void (request.credentials = claim) : fail('ESRCH');
    },
  };
}

/** A control message such as SCM_CREDS, which the kernel fills in and the receiver gets without asking. */
export function filledInCredentials(layout: CredentialsLayout): ControlBinding {
  return {
    level: 'SOL_SOCKET',
    apply: (request, _data, { kernel }) =>
      void (request.enclosed ??= []).push(layout(credentialsOf(request.task), kernel)),
  };
}
