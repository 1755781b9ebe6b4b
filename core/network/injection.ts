// Resets and ICMP errors for sockets that are sending nothing, so that no rule could answer them.
import { z } from 'zod';
import { unknownName } from '../base/errors.js';
import { Failure } from '../base/step.js';
import { validate } from '../base/validate.js';
import type { Kernel } from '../kernel/kernel.js';
import { UDP_CHECKSUM_AT, UDP_HEADER } from '../udp/layer.js';
import { type IpAddress, isLinkScoped, parseAddress, unmap } from '../wire/address.js';
import { frameIp } from '../wire/ethernet.js';
import { write16 } from '../wire/fields.js';
import { ICMP_CONDITIONS, type IcmpCondition } from '../wire/icmp.js';
import { type IpPacket, parseIp, Protocol } from '../wire/ip.js';
import { ACK, SYN, TcpHeader } from '../wire/tcp.js';
import { forgePacket, forgeRefusal, forgeSegment, type Refusal } from './forgery.js';
import { HostInterface } from './host-interface.js';

/** Chooses among a host's connections. Each field that is given must match. */
export interface ConnectionFilter {
  /** Its protocol. */
  protocol?: 'tcp' | 'udp';
  /** Its own port. */
  localPort?: number;
  /** The peer's address. */
  remoteAddress?: string;
  /** The peer's port. */
  remotePort?: number;
}

const PORT = z.int().min(0).max(0xffff);
const FILTER = z
  .strictObject({ protocol: z.enum(['tcp', 'udp']), localPort: PORT, remoteAddress: z.string(), remotePort: PORT })
  .partial();

interface Flow {
  readonly protocol: 'tcp' | 'udp';
  readonly localPort: number;
  readonly remoteAddress: IpAddress;
  readonly remotePort: number;
  /** A packet that its socket could have sent just now. */
  sample(): Uint8Array;
}

function tcpFlows({ tcp }: Kernel): Flow[] {
  const connections = tcp.describe().filter(({ state }) => !['CLOSED', 'LISTEN', 'TIME_WAIT'].includes(state));
  return connections.map(
    ({ state, localAddress, localPort, remoteAddress, remotePort, sendUnacknowledged, receiveNext }) => {
      const header = new TcpHeader(
        localPort,
        remotePort,
        sendUnacknowledged,
        receiveNext,
        state === 'SYN_SENT' ? SYN : ACK,
        0,
      );
      return {
        protocol: 'tcp',
        localPort,
        remoteAddress,
        remotePort,
        sample: () => forgeSegment(localAddress, remoteAddress, header),
      };
    },
  );
}

function udpFlows({ udp }: Kernel): Flow[] {
  const connected = udp.sockets().filter(({ phase }) => phase === 'connected');
  return connected.map(({ inet: { localAddress, localPort, remoteAddress, remotePort } }) => ({
    protocol: 'udp',
    localPort,
    remoteAddress,
    remotePort,
    sample() {
      const header = new Uint8Array(UDP_HEADER);
      [localPort, remotePort, UDP_HEADER].forEach((field, index) => write16(header, 2 * index, field));
      return forgePacket(localAddress, remoteAddress, Protocol.UDP, header, UDP_CHECKSUM_AT);
    },
  }));
}

export function checkCondition(condition: IcmpCondition): IcmpCondition {
  if (!ICMP_CONDITIONS.includes(condition)) throw unknownName('ICMP error', String(condition), ICMP_CONDITIONS);
  return condition;
}

/** Makes a refusal arrive for each connection that matches. @returns how many were sent */
export function refuseConnections(kernel: Kernel, refusal: Refusal, filter: ConnectionFilter): number {
  const { remoteAddress, ...rest } = validate('connection filter', FILTER, filter);
  const wanted = {
    ...rest,
    remoteAddress: remoteAddress === undefined ? undefined : unmap(parseAddress(remoteAddress)),
  };
  const matches = (flow: Flow): boolean =>
    Object.entries(wanted).every(([field, value]) => value === undefined || flow[field as keyof Flow] === value);
  let count = 0;
  for (const flow of [...tcpFlows(kernel), ...udpFlows(kernel)].filter(matches)) {
    const sample = parseIp(flow.sample()) as IpPacket;
    const { source } = sample;
    const forged = forgeRefusal(sample, refusal);
    const path = kernel.routes.find(flow.remoteAddress, {
      device: isLinkScoped(source) ? kernel.routes.ownerOf(source) : undefined,
    });
    if (!forged || path instanceof Failure) continue;
    const { ethernet } = path.device;
    new HostInterface(path.device).inject(ethernet ? frameIp(ethernet.mac, 0, forged) : forged);
    count++;
  }
  return count;
}
