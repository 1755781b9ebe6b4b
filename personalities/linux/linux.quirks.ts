import { bindSomewhere, udp } from '../../core/probing/kit.js';
import { defineQuirk } from '../../core/quirks/quirk.js';

/** `allocation` is the memory that holds the datagram, which is at least 832 bytes. The same count fills SO_SNDBUF. */
export const outqUdp = defineQuirk({
  id: 'outq-udp',
  summary: 'What TIOCOUTQ counts on a UDP socket that holds a datagram back',
  answers: ['allocation', 'data-bytes'],
  portable: 'Only compare the count with 0.',
  async probe({ os, peer }) {
    const fd = udp(os);
    await os.sendto(fd, 'short', os.constants.MSG_MORE, bindSomewhere(peer, udp(peer)).address);
    return os.ioctl(fd, os.constants.TIOCOUTQ);
  },
});
