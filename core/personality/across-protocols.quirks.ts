// The ids that stand for quirks of more than one protocol, and so can be declared beside none of them.
import { defineCompound } from '../quirks/compound.js';
import { UDP_SEND_ORDERS } from '../udp/send-orders.js';
import { sendUdpChecks } from '../udp/send.quirks.js';
import { sendUnixSeqpacketChecks } from '../unix/send.quirks.js';

const [STATE_FIRST, ARGUMENTS_FIRST, SOCKET_LAYER_FIRST, STATE_THEN_PEER] = sendUnixSeqpacketChecks.answers;

export const udpSendCheckOrder = defineCompound({
  id: 'udp-send-check-order',
  summary: 'Which error wins when a datagram is too large and its socket is shut down or has an error pending',
  parts: [sendUdpChecks, sendUnixSeqpacketChecks],
  answers: [
    ['state-first', UDP_SEND_ORDERS.stateFirst, STATE_FIRST],
    ['state-first', UDP_SEND_ORDERS.peerThenState, STATE_FIRST],
    ['state-first', UDP_SEND_ORDERS.roomThenState, STATE_FIRST],
    ['state-first', UDP_SEND_ORDERS.portLast, SOCKET_LAYER_FIRST],
    ['state-first', UDP_SEND_ORDERS.urgentFirst, STATE_FIRST],
    ['arguments-first', UDP_SEND_ORDERS.argumentsFirst, ARGUMENTS_FIRST],
    ['arguments-first', UDP_SEND_ORDERS.sizeThenState, ARGUMENTS_FIRST],
    ['arguments-first', UDP_SEND_ORDERS.sizeThenStateThenPort, STATE_THEN_PEER],
  ],
});
