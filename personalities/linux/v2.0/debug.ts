// SO_DEBUG: a record of the TCP segments of each socket that has it on.
import type { Monitor } from '../../../core/link/interface.js';
import { mechanism } from '../../../core/socket/option.js';
import type { TcpKernel } from '../../../core/tcp/kernel.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { formatAddress } from '../../../core/wire/address.js';
import { ETHERNET_HEADER } from '../../../core/wire/ethernet.js';
import { parseIp, Protocol } from '../../../core/wire/ip.js';
import { ACK, FIN, parseTcp, PSH, RST, SYN, URG } from '../../../core/wire/tcp.js';
import { KeptValue } from '../../shared/common/inert-option.js';
import { Journal } from '../../shared/common/journal.js';

const FLAGS = Object.entries({ SYN, FIN, RST, PSH, ACK, URG });
const debugs = new KeptValue(false);

export class SegmentLog extends Journal {
  constructor(private readonly kernel: TcpKernel) {
    super();
  }

  /** A host pays for the watch only once some socket has asked for it. */
  start(): void {
    const { routes } = this.kernel;
    if (!routes.monitors.includes(this.monitor)) routes.monitors = [...routes.monitors, this.monitor];
  }

  private readonly monitor: Monitor = (device, bytes, isOutgoing) => {
    const packet = parseIp(device.ethernet ? bytes.subarray(ETHERNET_HEADER) : bytes);
    const isTcp = packet?.protocol === Protocol.TCP && !packet.fragment;
    const segment = isTcp && parseTcp(packet.bytes, packet.start, packet.end);
    if (!segment) return;
    const { header } = segment;
    const from = [packet.source, header.sourcePort] as const;
    const to = [packet.destination, header.destinationPort] as const;
    const [local, remote] = isOutgoing ? [from, to] : [to, from];
    const connection = this.kernel.tcp.connections.find(...local, ...remote);
    if (!connection || !debugs.of(connection.socket)) return;
    const ends = [from, to].map(([address, port]) => `${formatAddress(address)}:${port}`).join(' > ');
    const flags = FLAGS.flatMap(([name, bit]) => (header.flags & bit ? name : [])).join('+');
    this.write(`${isOutgoing ? 'out' : 'in'} ${ends} ${flags} length ${packet.end - segment.start}`);
  };
}

export const debugOption = mechanism({
  format: 'flag',
  get: (socket) => debugs.of(socket),
  set(socket, isOn) {
    debugs.set(socket, isOn);
    if (isOn && socket instanceof TcpSocket) socket.kernel.state(SegmentLog).start();
  },
});
