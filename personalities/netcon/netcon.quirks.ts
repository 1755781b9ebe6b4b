import { nonblocking, open, receiveText } from '../../core/probing/kit.js';
import { defineCell } from '../../core/quirks/table.js';

export const nsRecvUnconnected = defineCell({
  id: 'ns-recv-unconnected',
  summary: 'What recv and read do on an AF_NS socket that has no peer',
  answers: ['as-recvfrom', 'ENOTCONN'],
  portable: 'Use recvfrom on a socket that is not connected.',
  probe: ({ os }) => receiveText(os, nonblocking(os, open(os, 'AF_NS', 'SOCK_DGRAM'))),
});
