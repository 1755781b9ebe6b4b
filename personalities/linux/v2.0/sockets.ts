// Where the release's UDP sockets differ from the core's in ways that no later platform does.
import { fail, type Outcome, type Step } from '../../../core/base/step.js';
import type { Caller } from '../../../core/file/caller.js';
import type { ErrorReport } from '../../../core/ip/icmp.js';
import type { SendRequest } from '../../../core/socket/message.js';
import type { SocketName } from '../../../core/socket/name.js';
import type { UdpKernel } from '../../../core/udp/kernel.js';
import { UdpSocket } from '../../../core/udp/socket.js';
import { KeptValue } from '../../shared/common/inert-option.js';
import { sendUdpNoPeer, udpConnectAny } from './release.quirks.js';

/** SO_BSDCOMPAT. */
export const actsAsBsd = new KeptValue(false);

const FIRST_UDP_PORT = 1025;
const UDP_PORT_CYCLE = 1024;

/** UDP goes round 1025 to 2048, and moves up only when all of those are taken. */
class UdpPorts {
  private cursor = 0;

  constructor(private readonly kernel: UdpKernel) {}

  next(): number | undefined {
    for (let step = 0; FIRST_UDP_PORT + step <= 0xffff; step++) {
      const offset = step < UDP_PORT_CYCLE ? (this.cursor + step) % UDP_PORT_CYCLE : step;
      if (this.kernel.udp.ports.receiversOn(FIRST_UDP_PORT + offset).length > 0) continue;
      this.cursor = offset + 1;
      return FIRST_UDP_PORT + offset;
    }
    return undefined;
  }
}

export class OldUdpSocket extends UdpSocket {
  override bind(name: SocketName, task: Caller): Outcome<void> {
    if (name.port !== 0 || this.isBound) return super.bind(name, task);
    return super.bind({ ...name, port: this.kernel.state(UdpPorts).next() ?? 0 }, task);
  }

  override connect(name: SocketName): Outcome<void> {
    this.takePort();
    // A family of 0 stands for AF_INET.
    const peer = name.family === 'AF_UNSPEC' ? { ...name, family: 'AF_INET' } : name;
    const isNull = this.inet.check(peer) === 0 && (this.phase === 'connected' || peer.port === 0);
    return isNull && this.kernel.ask(udpConnectAny) === 'disconnects' ? this.dissociate() : super.connect(peer);
  }

  override send(request: SendRequest): Step<number> {
    this.takePort();
    const hasNoPeer = !request.to && this.phase !== 'connected' && !this.error;
    return hasNoPeer ? fail(this.kernel.ask(sendUdpNoPeer), sendUdpNoPeer) : super.send(request);
  }

  override deliverError(report: ErrorReport, remotePort: number, payloadStart: number): void {
    const isHidden = actsAsBsd.of(this) && this.phase !== 'connected' && report.condition !== 'parameter-problem';
    if (!isHidden) super.deliverError(report, remotePort, payloadStart);
  }

  private takePort(): void {
    const port = this.isBound ? undefined : this.kernel.state(UdpPorts).next();
    if (port === undefined) return;
    this.kernel.udp.ports.claim(this, port);
    this.kernel.udp.ports.startReceiving(this);
  }
}
