// A host's place on its IPX network: its address, its socket numbers, and the way in and out.
import { fail, type Failure, type Outcome } from '../../core/base/step.js';
import type { Caller } from '../../core/file/caller.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { NetworkInterface } from '../../core/link/interface.js';
import { BROADCAST_MAC, type MacAddress } from '../../core/wire/ethernet.js';
import {
  encodeFrame,
  encodePacket,
  type Framing,
  FRAMINGS,
  NS_HEADER,
  type NsEndpoint,
  type NsPacket,
  parseFrame,
} from './packet.js';
import type { NsSocket } from './socket.js';
import { Tunnel, TUNNEL_OVERHEAD, tunnelNode } from './tunnel.js';

const LARGEST_ETHERNET_PAYLOAD = 1500;
/** The node number of a host that is on no link. */
const LONE_NODE = 1;
/** The key under which the core hands over frames that have a length in place of a type. */
const IEEE_802_3 = 0;
const BARE = FRAMINGS['ethernet-ii'];

export class NsNode {
  net = 1;
  router: MacAddress | undefined = undefined;
  /** The sockets on each number, oldest first. */
  readonly ports = new Map<number, NsSocket[]>();
  private framing: Framing = BARE;
  private tunnel: Tunnel | undefined = undefined;
  private nextPort = 0;

  constructor(private readonly kernel: Kernel) {}

  /** The first Ethernet interface, or else the first with an IPv4 address. */
  private get device(): NetworkInterface | undefined {
    const { interfaces } = this.kernel.routes;
    return (
      interfaces.find((device) => device.ethernet) ??
      interfaces.find((device) => !device.isLoopback && tunnelNode(device) !== undefined)
    );
  }

  get host(): MacAddress {
    const { device } = this;
    return device?.ethernet?.mac ?? (device && tunnelNode(device)) ?? LONE_NODE;
  }

  /** IPX does not fragment, so a packet must fit its link. */
  get largestData(): number {
    const { device } = this;
    const mtu = Math.min(device?.driver.mtu ?? Infinity, LARGEST_ETHERNET_PAYLOAD);
    const room = mtu - NS_HEADER - (device && !device.ethernet ? TUNNEL_OVERHEAD : this.framing.prefix.length);
    return this.framing.isXns ? room - (room % 2) : room;
  }

  /** Hears and sends frames of this kind only, as an interface that is bound to one frame type does. */
  use(framing: Framing): void {
    const { frameHandlers } = this.kernel;
    frameHandlers.delete(this.framing.etherType ?? IEEE_802_3);
    this.framing = framing;
    frameHandlers.set(framing.etherType ?? IEEE_802_3, (device, payload) => {
      if (device === this.device) this.receive(framing, payload);
      else this.kernel.counters.drop('unknown-protocol');
    });
  }

  isOwnNet(net: number): boolean {
    return net === 0 || net === this.net;
  }

  freePort(): number | undefined {
    const { ephemeralPortFirst: first, ephemeralPortLast: last } = this.kernel.limits;
    const count = last - first + 1;
    for (let tried = 0; tried < count; tried++) {
      const port = first + (this.nextPort++ % count);
      if (!this.ports.has(port)) return port;
    }
    return undefined;
  }

  claim(socket: NsSocket, port: number): void {
    this.ports.set(port, [...(this.ports.get(port) ?? []), socket]);
    if (this.device && !this.device.ethernet) this.openTunnel();
  }

  release(socket: NsSocket, port: number): void {
    const others = this.ports.get(port)?.filter((other) => other !== socket) ?? [];
    if (others.length > 0) this.ports.set(port, others);
    else this.ports.delete(port);
    if (this.ports.size > 0) return;
    this.tunnel?.abort();
    this.tunnel = undefined;
  }

  /** The neighbour that takes packets for `destination`. @param direct whether the router is out of bounds */
  nextHop({ net, host }: NsEndpoint, direct: boolean): Outcome<MacAddress> {
    const { device } = this;
    if (this.isOwnNet(net) && host === this.host) return host;
    const hop = this.isOwnNet(net) ? host : direct ? undefined : this.router;
    if (!device || hop === undefined) return fail('ENETUNREACH');
    return device.isUp ? hop : fail('ENETDOWN');
  }

  send(task: Caller, packet: NsPacket, hop: MacAddress): Failure | undefined {
    const { device, host } = this;
    if (hop === host || hop === BROADCAST_MAC) this.kernel.scheduler.deliver({ run: () => this.deliver(packet) });
    if (hop === host || !device) return undefined;
    if (!device.ethernet) return this.openTunnel().carry(task, hop, encodePacket(packet)) ?? undefined;
    const { type, payload } = encodeFrame(this.framing, packet);
    return device.ethernet.sendFrame(hop, type, payload) ? undefined : fail('ENOBUFS');
  }

  private openTunnel(): Tunnel {
    return (this.tunnel ??= new Tunnel(this.kernel, (packet) => this.receive(BARE, packet)));
  }

  private receive(framing: Framing, payload: Uint8Array): void {
    const { counters } = this.kernel;
    const packet = parseFrame(framing, payload);
    if (typeof packet === 'string') return counters.drop(packet);
    const { net, host } = packet.destination;
    if (!this.isOwnNet(net) || (host !== this.host && host !== BROADCAST_MAC)) return counters.drop('not-for-us');
    // A station that has not learnt its network's number yet sends 0.
    this.deliver({ ...packet, source: { ...packet.source, net: packet.source.net || this.net } });
  }

  /** A socket that is connected to the sender comes first, then the one that was bound last. */
  private deliver(packet: NsPacket): void {
    const sockets = this.ports.get(packet.destination.port) ?? [];
    const socket =
      sockets.find((each) => each.isConnectedTo(packet.source)) ??
      sockets.findLast((each) => each.phase !== 'connected');
    if (socket) socket.deliver(packet);
    else this.kernel.counters.drop('no-socket');
  }
}
