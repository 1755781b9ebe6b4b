// SOCK_RDM: reliable messages over UDP, one at a time. A packet is a kind, a number and, for DATA, the message.
import type { Address, Process } from 'polysock';
import { attempt, defineExtension, defineQuirk, Failure } from 'polysock/extend';
import type { Outcome, Protocol, ProtocolSocket, Step } from 'polysock/extend';

const [DATA, ACK] = [1, 2];
const HEADER = 2;
const RETRY_MS = 200;
const TRIES = 5;

/** A process on a platform that has this extension. */
export interface RdmProcess extends Process {
  /** Waits until the last message has been acknowledged, or given up. */
  rdm_flush(fd: number): Promise<void>;
}

const undelivered = defineQuirk({
  id: 'rdm-undelivered',
  summary: 'What the sender hears of a SOCK_RDM message that is never acknowledged',
  answers: ['ETIMEDOUT', 'nothing'],
  portable: 'Have the receiver answer each message that matters.',
  async probe(stage) {
    const os = stage.os as RdmProcess;
    const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_RDM, 0);
    await os.sendto(fd, 'x', 0, { address: stage.peer.host.address, port: 9 });
    return attempt(() => os.rdm_flush(fd));
  },
});

class StopAndWait implements Protocol {
  private number = 0;
  /** Present while a message waits for its acknowledgment. */
  private flight?: { readonly to: string; readonly stopTrying: () => void };
  private readonly lastFrom = new Map<string, number>();

  constructor(private readonly socket: ProtocolSocket) {}

  get hasRoom(): boolean {
    return this.flight === undefined;
  }

  send(message: Uint8Array, to: Address): Outcome<void> {
    const packet = new Uint8Array(HEADER + message.length);
    packet.set([DATA, (this.number = (this.number + 1) & 0xff)]);
    packet.set(message, HEADER);
    return this.socket.transmit(packet, to) ?? this.awaitAck(packet, to, 1);
  }

  receive(packet: Uint8Array, from: Address | undefined): void {
    if (packet.length < HEADER || !from) return;
    const [kind, number] = packet;
    const peer = keyOf(from);
    if (kind === ACK && number === this.number && this.flight?.to === peer) {
      this.flight.stopTrying();
      this.flight = undefined;
    } else if (kind === DATA) {
      // A repeat is only acknowledged again. A message that finds no room is not, so it will be repeated.
      if (this.lastFrom.get(peer) !== number && !this.socket.deliver(packet.subarray(HEADER), from)) return;
      this.lastFrom.set(peer, number);
      this.socket.transmit(Uint8Array.of(ACK, number), from);
    }
  }

  flush(): Step<void> {
    return this.socket.waitUntil(() => this.hasRoom);
  }

  private awaitAck(packet: Uint8Array, to: Address, tries: number): void {
    const stopTrying = this.socket.after(RETRY_MS, () => {
      if (tries === TRIES) return this.giveUp();
      this.socket.transmit(packet, to);
      this.awaitAck(packet, to, tries + 1);
    });
    this.flight = { to: keyOf(to), stopTrying };
  }

  private giveUp(): void {
    this.flight = undefined;
    const answer = this.socket.kernel.ask(undelivered);
    if (answer !== 'nothing') this.socket.raise(answer);
  }
}

function keyOf({ address, port }: Address): string {
  return `${address} ${port}`;
}

export const rdm = defineExtension({
  quirks: [undelivered],
  socketTypes: [{ family: 'AF_INET', type: 'SOCK_RDM', open: (socket) => new StopAndWait(socket) }],
  calls: {
    rdm_flush: {
      blocks: true,
      step(process, fd: unknown) {
        const protocol = process.protocolOf(fd, StopAndWait);
        return protocol instanceof Failure ? protocol : protocol.flush();
      },
    },
  },
});
