// A stub resolver (RFC 1034 section 5.3.1): it puts one question to one recursive server over UDP.
import { decode, encode, type Packet, RECURSION_DESIRED } from '@dnsquery/dns-packet';
import type { Step } from '../../../core/base/step.js';
import type { Timer } from '../../../core/clock/timers.js';
import { READABLE } from '../../../core/file/open-file.js';
import type { Task } from '../../../core/kernel/task.js';
import { SendRequest } from '../../../core/socket/message.js';
import type { SocketName } from '../../../core/socket/name.js';
import { IoVector } from '../../../core/storage/io-vector.js';
import { associate } from '../../../core/udp/connect.js';
import { UdpSocket } from '../../../core/udp/socket.js';
import { foldHostName } from './tables.js';

/** The defaults of resolv.conf(5). */
const TIMEOUT_MS = 5000;
const ATTEMPTS = 2;
/** RFC 1035 sections 2.3.4 and 4.1.1. */
const VALID_NAME = /^(?=.{1,253}\.?$)([!-\-/-~]{1,63}\.)*[!-\-/-~]{1,63}\.?$/;
const RCODE_BITS = 0xf;
const Rcode = { NO_ERROR: 0, SERVER_FAILURE: 2, NAME_ERROR: 3 } as const;

/** The records of the type that was asked for, the name that owns them, and the aliases that led there. */
export interface Records {
  readonly name: string;
  readonly aliases: string[];
  readonly data: string[];
}

/** Why there are no records: the name of an `h_errno` value, or that no server spoke. */
export type NoRecords = 'HOST_NOT_FOUND' | 'NO_DATA' | 'TRY_AGAIN' | 'NO_RECOVERY' | 'not-running' | 'silent';

export function askNameServer(
  task: Task,
  server: SocketName,
  type: 'A' | 'AAAA' | 'PTR',
  name: string,
): Step<Records | NoRecords> {
  return VALID_NAME.test(name) ? new Query(task, server, type, name).start() : 'HOST_NOT_FOUND';
}

/** It closes when the call that waits on it lets go. */
class Query extends UdpSocket {
  private readonly id: number;
  private readonly timer: Timer;
  private attempts = 0;
  private failure: NoRecords | undefined = undefined;

  constructor(
    private readonly task: Task,
    private readonly server: SocketName,
    private readonly type: 'A' | 'AAAA' | 'PTR',
    private readonly name: string,
  ) {
    super(task.kernel, { family: 'AF_INET', type: 'SOCK_DGRAM' });
    this.id = task.kernel.random.below(0x10000);
    this.timer = task.kernel.scheduler.timer(() => {
      this.attempt();
      this.wake(READABLE);
    });
  }

  start(): Step<Records | NoRecords> {
    this.attempt();
    if (this.failure) this.close();
    return this.check();
  }

  protected override close(): void {
    super.close();
    this.timer.dispose();
  }

  private attempt(): void {
    if (this.attempts++ === ATTEMPTS) return void (this.failure = 'silent');
    const { id, type, name } = this;
    const query = encode({ type: 'query', id, flags: RECURSION_DESIRED, questions: [{ type, name }] });
    const refusal = this.phase === 'connected' ? undefined : associate(this, this.server);
    const outcome = refusal ?? this.send(new SendRequest(this.task, IoVector.of(query), 0));
    if (typeof outcome === 'number') this.timer.start(TIMEOUT_MS);
    else this.failure = 'not-running';
  }

  private check(): Step<Records | NoRecords> {
    for (let message = this.inbox.take(); message; message = this.inbox.take()) {
      const response = parse(message.data);
      if (response && this.isAnsweredBy(response)) return this.interpret(response);
    }
    if (this.error) return 'not-running';
    return this.failure ?? this.wait<Records | NoRecords>(() => this.check(), { interrupted: () => 'TRY_AGAIN' });
  }

  /** RFC 5452 section 9.1. */
  private isAnsweredBy({ type, id, questions: [question] = [] }: Packet): boolean {
    return type === 'response' && id === this.id && question?.type === this.type && sameName(question.name, this.name);
  }

  private interpret({ flags = 0, flag_tc: isTruncated, answers = [] }: Packet): Records | NoRecords {
    const rcode = flags & RCODE_BITS;
    if (rcode === Rcode.NAME_ERROR) return 'HOST_NOT_FOUND';
    if (rcode !== Rcode.NO_ERROR) return rcode === Rcode.SERVER_FAILURE ? 'TRY_AGAIN' : 'NO_RECOVERY';
    let name = this.name.replace(/\.$/, '');
    const aliases = [];
    const data = [];
    // An alias comes before the records of the name that it stands for (RFC 1034 section 4.3.2).
    for (const answer of answers) {
      if (!sameName(answer.name, name)) continue;
      if (answer.type === this.type) data.push(answer.data as string);
      else if (answer.type === 'CNAME') {
        aliases.push(name);
        name = answer.data;
      }
    }
    return data.length > 0 ? { name, aliases, data } : isTruncated ? 'NO_RECOVERY' : 'NO_DATA';
  }
}

function sameName(a: string, b: string): boolean {
  return foldHostName(a) === foldHostName(b);
}

function parse(datagram: Uint8Array): Packet | undefined {
  try {
    return decode(datagram);
  } catch {
    // Anyone can send anything. The real answer may still come.
    return undefined;
  }
}
