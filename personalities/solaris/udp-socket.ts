import { fail, Failure, type Outcome, type Step } from '../../core/base/step.js';
import { udpIcmpRefused } from '../../core/inet/datagram.quirks.js';
import type { ErrorReport } from '../../core/ip/icmp.js';
import type { SendRequest } from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import { udpSendCheckOrder } from '../../core/socket/send.quirks.js';
import { UdpSocket } from '../../core/udp/socket.js';
import { udpMaxSize } from '../../core/udp/udp.quirks.js';
import { type IpAddress, unmap } from '../../core/wire/address.js';

const LARGEST_V4_PAYLOAD = 65_507;

/** UDP with SO_DGRAM_ERRIND, as udp.c has it. */
export class SolarisUdpSocket extends UdpSocket {
  indicatesErrors = false;
  /** Where a datagram of an unconnected socket was refused. Only the next send looks at it. */
  private refusedBy: { address: IpAddress; port: number } | undefined = undefined;

  override deliverError(report: ErrorReport, remotePort: number, payloadStart: number): void {
    const { condition, quoted } = report;
    const isConnected = this.phase === 'connected';
    if (isConnected ? this.indicatesErrors : this.kernel.ask(udpIcmpRefused) === 'all') {
      super.deliverError(report, remotePort, payloadStart);
    } else if (this.indicatesErrors && (condition === 'port-unreachable' || condition === 'protocol-unreachable')) {
      this.refusedBy = { address: quoted.destination, port: remotePort };
    }
  }

  override connect(name: SocketName): Outcome<void> {
    return this.takeError() ?? super.connect(name);
  }

  override send(request: SendRequest): Step<number> {
    const refusal = this.refuseInSocketLayer(request);
    if (refusal) return refusal;
    const { refusedBy } = this;
    const { to } = request;
    if (!refusedBy || !to) return super.send(request);
    this.refusedBy = undefined;
    const isSamePlace = unmap(to.address) === refusedBy.address && to.port === refusedBy.port;
    return isSamePlace ? fail('ECONNREFUSED') : super.send(request);
  }

  /** Gives up the port, and the peer with it. */
  unbind(): void {
    const { inet } = this;
    this.kernel.udp.ports.release(this);
    this.phase = 'unconnected';
    inet.localAddress = inet.chosenAddress = inet.wildcard;
    inet.localPort = 0;
    inet.choseItsPort = false;
  }

  /** The socket layer looks at the size and then at the state, before UDP sees the flags or the address. */
  private refuseInSocketLayer({ data }: SendRequest): Failure | undefined {
    const { kernel, inet } = this;
    if ((!this.sendShut && !this.error) || kernel.ask(udpSendCheckOrder) === 'state-first') return undefined;
    if (data.length > (inet.isV6 ? Number(kernel.ask(udpMaxSize)) : LARGEST_V4_PAYLOAD))
      return fail('EMSGSIZE', udpSendCheckOrder);
    return this.sendShut ? fail('EPIPE') : this.takeError();
  }

  protected override associate(name: SocketName): Outcome<void> {
    const outcome = super.associate(name);
    if (outcome instanceof Failure) return outcome;
    this.indicatesErrors = true;
    this.refusedBy = undefined;
    return undefined;
  }

  protected override dissociate(): void {
    if (this.phase === 'connected') this.indicatesErrors = false;
    super.dissociate();
  }
}
