import { type IpAddress, isMulticast, isV4 } from '../wire/address.js';
import {
  type ArpMessage,
  BROADCAST_MAC,
  encodeArp,
  ETHERNET_HEADER,
  EtherType,
  isGroupMac,
  type MacAddress,
  multicastMac,
  parseArp,
  readMac,
  writeEthernetHeader,
} from '../wire/ethernet.js';
import { read16 } from '../wire/fields.js';
import type { Offload } from './driver.js';
import type { NetworkInterface } from './interface.js';
import { NeighbourTable } from './neighbour-table.js';

const LARGEST_802_3_LENGTH = 1500;

/** Frames an interface's packets, and speaks ARP for it. */
export class EthernetPort {
  readonly neighbours: NeighbourTable;

  constructor(
    private readonly device: NetworkInterface,
    readonly mac: MacAddress,
  ) {
    this.neighbours = new NeighbourTable(device.kernel, {
      solicit: (target) =>
        isV4(target) ? this.requestArp(target) : device.kernel.icmp.solicitNeighbour(device, mac, target),
      send: (to, packet, offload, band) => this.sendIpTo(to, packet, offload, band),
    });
  }

  sendIp(packet: Uint8Array, nextHop: IpAddress, toAll: boolean, offload?: Offload, band?: number): boolean {
    if (!toAll) return this.neighbours.send(nextHop, packet, offload, band);
    return this.sendIpTo(isMulticast(nextHop) ? multicastMac(nextHop) : BROADCAST_MAC, packet, offload, band);
  }

  sendFrame(to: MacAddress, type: number, payload: Uint8Array, offload?: Offload, band?: number): boolean {
    const { device } = this;
    const { counters, scheduler } = device.kernel;
    if (!device.isWorking) {
      counters.drop('interface-down');
      return true;
    }
    const frame = scheduler.arena.allocate(ETHERNET_HEADER + payload.length);
    writeEthernetHeader(frame, to, this.mac, type);
    frame.set(payload, ETHERNET_HEADER);
    return device.transmit(frame, undefined, offload, band);
  }

  receive(frame: Uint8Array, verified: boolean): void {
    const { kernel } = this.device;
    if (frame.length < ETHERNET_HEADER) return kernel.counters.drop('malformed');
    const to = readMac(frame, 0);
    if (to !== this.mac && !isGroupMac(to)) return kernel.counters.drop('not-for-us');
    const type = read16(frame, 12);
    const payload = frame.subarray(ETHERNET_HEADER);
    if (type === EtherType.IPV4 || type === EtherType.IPV6) kernel.ipInput.receive(this.device, payload, verified);
    else if (type === EtherType.ARP) this.receiveArp(payload);
    else this.receiveOther(type, payload, readMac(frame, 6));
  }

  /** An IEEE 802.3 frame has a length where the type would be. Its handler is kept under type 0. */
  private receiveOther(type: number, payload: Uint8Array, from: MacAddress): void {
    const { counters, frameHandlers } = this.device.kernel;
    const isLength = type <= LARGEST_802_3_LENGTH;
    const handler = frameHandlers.get(isLength ? 0 : type);
    if (!handler) return counters.drop('unknown-protocol');
    if (isLength && type > payload.length) return counters.drop('malformed');
    handler(this.device, isLength ? payload.subarray(0, type) : payload, from);
  }

  private sendIpTo(to: MacAddress, packet: Uint8Array, offload?: Offload, band?: number): boolean {
    return this.sendFrame(to, packet[0] >>> 4 === 4 ? EtherType.IPV4 : EtherType.IPV6, packet, offload, band);
  }

  private requestArp(target: number): void {
    const sender = Number(this.device.sourceFor(target) ?? 0);
    this.sendArp(BROADCAST_MAC, { isRequest: true, senderMac: this.mac, sender, targetMac: 0, target });
  }

  /** RFC 826, "Packet Reception". */
  private receiveArp(bytes: Uint8Array): void {
    const message = parseArp(bytes);
    if (!message || isGroupMac(message.senderMac)) return this.device.kernel.counters.drop('malformed');
    const { sender, senderMac, target } = message;
    const asksUs = message.isRequest && this.device.owns(target);
    if (sender !== 0 && !this.device.owns(sender)) this.neighbours.learn(sender, senderMac, asksUs);
    if (!asksUs) return;
    this.sendArp(senderMac, {
      isRequest: false,
      senderMac: this.mac,
      sender: target,
      targetMac: senderMac,
      target: sender,
    });
  }

  private sendArp(to: MacAddress, message: ArpMessage): void {
    this.sendFrame(to, EtherType.ARP, encodeArp(message));
  }
}
