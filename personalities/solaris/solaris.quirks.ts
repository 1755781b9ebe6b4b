import { bindSomewhere, getOption, setOption, status, tcp, udp, unixPair } from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';

/**
 * - `msg_control`: the XPG `msghdr`, with control messages and `msg_flags`.
 * - `msg_accrights`: the 4.3BSD one, with a bare array of descriptors and no flags.
 */
export const msghdrFlavour = defineQuirk({
  id: 'msghdr-flavour',
  summary: 'Whether struct msghdr has control messages and flags, or only a list of descriptors',
  answers: ['msg_control', 'msg_accrights'],
  portable: 'Build with _XOPEN_SOURCE 600 or later, and use control messages everywhere.',
  async probe({ os }) {
    const [sender, receiver] = unixPair(os, 'SOCK_DGRAM');
    await os.send(sender, 'too long');
    const { flags } = await os.recvmsg(receiver, { iov: [new Uint8Array(1)] });
    return { seesTruncation: (flags & os.constants.MSG_TRUNC) !== 0 };
  },
});

export const bindNullUnbinds = defineQuirk({
  id: 'bind-null-unbinds',
  summary: 'Whether bind with a null address releases the binding',
  answers: [false, true],
  portable: 'To give up a port, close the socket and open another.',
  probe: ({ os }) => status(() => os.bind(bindSomewhere(os, udp(os)).fd, null)),
});

export const rcvbufEcho = defineQuirk({
  id: 'xpg-rcvbuf-echo',
  summary: 'Whether SO_RCVBUF reads as the size last asked for, even if that was refused',
  answers: [false, true],
  portable: 'Check what setsockopt returns; reading the option back proves nothing.',
  async probe({ os }) {
    const fd = tcp(os);
    return [await status(() => setOption(os, fd, 'SO_RCVBUF', 2 ** 24)), getOption(os, fd, 'SO_RCVBUF')];
  },
});
