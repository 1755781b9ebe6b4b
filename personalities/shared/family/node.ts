import { UsageError } from '../../../core/base/errors.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { NetworkInterface } from '../../../core/link/interface.js';
import type { DropReason } from '../../../core/services/counters.js';
import { cloneBytes } from '../../../core/storage/bytes.js';
import { BROADCAST_MAC } from '../../../core/wire/ethernet.js';
import { formatMac, MAC_TEXT, parseMac } from '../common/mac-text.js';
import type { DatagramFamily, FamilyNode, FamilyProtocol } from './api.js';

/** Joins a user's protocol to one host's Ethernet interface. */
export class Node implements FamilyNode {
  readonly protocol: FamilyProtocol<object>;
  private readonly etherType: number;

  constructor(
    private readonly kernel: Kernel,
    definition: DatagramFamily,
  ) {
    this.etherType = definition.etherType;
    this.protocol = definition.start(this);
    kernel.frameHandlers.set(this.etherType, (device, payload, source) => {
      if (device === this.device) this.protocol.receive(payload, formatMac(source));
      else this.drop('unknown-protocol');
    });
  }

  get mac(): string {
    return formatMac(this.device?.ethernet?.mac ?? 0);
  }

  sendFrame(to: string, payload: Uint8Array): string | undefined {
    if (!MAC_TEXT.test(to)) throw new UsageError('sendFrame takes an Ethernet address such as "02:00:00:00:00:01".');
    const { device, mac } = this;
    const destination = parseMac(to);
    if (destination === parseMac(mac)) return this.loopBack(payload);
    if (!device?.ethernet) return 'ENETUNREACH';
    if (!device.isUp) return 'ENETDOWN';
    if (payload.length > device.driver.mtu) return 'EMSGSIZE';
    if (!device.ethernet.sendFrame(destination, this.etherType, payload)) return 'ENOBUFS';
    return destination === BROADCAST_MAC ? this.loopBack(payload) : undefined;
  }

  drop(reason: DropReason): void {
    this.kernel.counters.drop(reason);
  }

  private get device(): NetworkInterface | undefined {
    return this.kernel.routes.interfaces.find((device) => device.ethernet);
  }

  private loopBack(payload: Uint8Array): undefined {
    const copy = cloneBytes(payload);
    this.kernel.scheduler.deliver({ run: () => this.protocol.receive(copy, this.mac) });
    return undefined;
  }
}
