// What raw sockets send and see.
import { setOption, settle, status, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { RAW_SEND_ORDERS } from './orders.js';
import { boundUdp, drain, LOOPBACK, sendSize, tryBind } from './probe-kit.js';

/** For experiments (RFC 3692). */
const SPARE_PROTOCOL = 253;

const raw = (os: Probed): number => os.socket(os.constants.AF_INET, os.constants.SOCK_RAW, SPARE_PROTOCOL);

export const bindRawPort = defineCell({
  id: 'bind-raw-port',
  summary: 'What bind on a raw socket does with a port beside a specific address',
  answers: ['ignored', 'EADDRNOTAVAIL'],
  portable: 'Bind a raw socket to port 0.',
  probe: ({ os }) => tryBind(os, raw(os), LOOPBACK, 2100),
});

export const sendRawChecks = defineChecks({
  id: 'send-raw-checks',
  summary: 'The order in which a send on a raw socket makes its checks',
  checks: {
    connected: 'Refuses an address on a connected socket, where sendto-raw-connected says so',
    urgent: 'Refuses MSG_OOB',
    peer: 'Refuses a send that has neither an address nor a peer',
    'send-buffer': 'Refuses more than SO_SNDBUF',
    route: 'Refuses a bad address, and looks for a route',
    error: 'Reports a pending error',
    shut: 'Refuses a socket that is shut down',
    room: 'Waits until the send buffer has room',
  },
  optional: ['send-buffer', 'urgent'],
  needs: { route: ['peer'] },
  answers: [
    RAW_SEND_ORDERS.argumentsFirst,
    RAW_SEND_ORDERS.roomFirst,
    RAW_SEND_ORDERS.urgentThenState,
    RAW_SEND_ORDERS.stateThenUrgent,
  ],
  portable: 'Do not infer the state of a socket from which error a bad send gives.',
  async probe({ os }) {
    const [fd, connected] = [raw(os), raw(os)];
    const to = { address: LOOPBACK, port: 9 };
    setOption(os, fd, 'SO_SNDBUF', 4096);
    await os.connect(connected, to);
    const shut = raw(os);
    await os.connect(shut, to);
    os.shutdown(shut, 1);
    const shutAndUrgent = await status(() => os.send(shut, 'x', os.constants.MSG_OOB));
    return {
      ...(shutAndUrgent === 'EPIPE' && { shutAndUrgent }),
      peerlessAndLarge: await status(() => os.send(fd, new Uint8Array(12_000))),
      peerlessAndUrgent: await status(() => os.send(fd, 'x', os.constants.MSG_OOB)),
      connectedAndUrgent: await status(() => os.sendto(connected, 'x', os.constants.MSG_OOB, to)),
    };
  },
});

export const sendtoRawConnected = defineCell({
  id: 'sendto-raw-connected',
  summary: 'What sendto with an address does on a connected raw socket',
  answers: ['sent', 'EISCONN'],
  portable: 'Use send, or a null address, once the socket is connected.',
  async probe({ os, peer }) {
    const [fd, to] = [raw(os), { address: peer.host.address, port: 9 }];
    await os.connect(fd, to);
    return sendSize(os, fd, 1, to);
  },
});

export const rawSeesTransports = defineQuirk({
  id: 'raw-sees-transports',
  summary: 'Whether a raw socket gets copies of TCP and UDP packets',
  answers: [false, true],
  portable: 'Capture TCP and UDP with libpcap.',
  async probe(stage) {
    const { os, peer } = stage;
    const { AF_INET, SOCK_RAW, IPPROTO_UDP } = os.constants;
    const raw = os.socket(AF_INET, SOCK_RAW, IPPROTO_UDP);
    await peer.sendto(udp(peer), 'x', 0, boundUdp(os).address);
    await settle(stage);
    return { copies: await drain(os, raw) };
  },
});

/**
 * `host-order`: and in what is received, the length leaves out the header. With IP_HDRINCL, a length too large gives
 * EINVAL. `network-order-less-header` leaves the header out too, and changes nothing else.
 */
export const rawHeaderOrder = defineQuirk({
  id: 'raw-header-order',
  summary: 'The byte order of ip_len and ip_off in the IPv4 headers that a raw socket receives and is given',
  answers: ['network-order', 'host-order', 'network-order-less-header'],
  portable: 'Take the length from what recv returns, and do without IP_HDRINCL or set both fields for each platform.',
  async probe({ os }) {
    const [fd, packet] = [raw(os), new Uint8Array(64)];
    await os.sendto(fd, 'abc', 0, { address: LOOPBACK, port: 0 });
    await os.recv(fd, packet);
    return [...packet.subarray(2, 4)];
  },
});
