import { toInt } from '../../core/abi/numbers.js';
import { Frame, type Word } from '../real/frame.js';
import type { Arguments, CallName } from '../real/headers.js';
import { NOT_OPEN, RealTask } from '../real/task.js';
import type { AgentHost } from './host.js';
import { Blocks } from './memory-text.js';

/** A call that was sent to the agent. */
export interface Request {
  readonly id: number;
  readonly task: AgentTask;
  readonly name: CallName;
  /** The descriptor that it is to open, or 0. */
  readonly into: number;
  end(result: number | Error, changes: readonly string[]): void;
}

/** Whether a call may block: never, if its descriptor does, or in any case. */
type Wait = '' | 't' | 'T';

const OPENS = /^(socket|socketpair|accept4?|dup|open|kqueue|epoll_create1?)$/;
/** These send no packet and wake nobody, so the kernel need not come to rest after them. */
const QUIET = /^(socket|socketpair|bind|get\w+|dup|open|unlink|chmod|fcntl|ioctl|poll|select|kqueue|epoll_create1?)$/;
/** No length, header or option is so large, so such memory is a buffer. */
const LARGEST_STRUCTURE = 65_536;
/** As text, this still fits the longest message that the agent takes. */
const MOST_MIB = 24;

/** A process whose calls the agent makes. */
export class AgentTask extends RealTask<AgentHost> {
  call<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame): number {
    let ending: number | Error = new Error(`The agent did not end ${name}.`);
    this.begin(name, given, frame, '', (result) => (ending = result));
    if (typeof ending !== 'number') throw ending;
    return ending;
  }

  block<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame, wait: Wait = 'T'): Promise<number> {
    return new Promise((resolve, reject) =>
      this.begin(name, given, frame, wait, (result) => {
        if (typeof result === 'number') resolve(result);
        else if (!this.endedBy || (result as NodeJS.ErrnoException).code !== 'EINTR') reject(result);
      }),
    );
  }

  transfer<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame): Promise<number> {
    // FreeBSD lets MSG_WAITALL, and the timeout of `recvmmsg`, wait on a socket that is non-blocking.
    const { flags } = given as Arguments<'recv'>;
    const insists = name === 'recvmmsg' || (name.startsWith('recv') && toInt(flags) & this.numbers.MSG_WAITALL);
    return this.block(name, given, frame, insists ? 'T' : 't');
  }

  /** To ask would take a round trip. */
  lingers(): boolean {
    return true;
  }

  closeWithoutWaiting(real: number): void {
    this.begin('close', { fd: real }, undefined, 'T', () => undefined);
  }

  setOwner(call: string, real: number, pid: number): number {
    const { host, numbers } = this;
    const owner = host.tasks.get(pid);
    if (real === NOT_OPEN) throw this.error(call, numbers.EBADF);
    if (!owner && pid !== 0) throw this.error(call, numbers.ESRCH);
    if (owner && owner !== (host.owner ??= owner)) throw host.refuse('It has two processes that own sockets.');
    return this.call('fcntl', { fd: real, command: numbers.F_SETOWN, argument: owner ? host.machine.pid : 0 });
  }

  getOwner(real: number): number {
    return this.call('fcntl', { fd: real, command: this.numbers.F_GETOWN }) && (this.host.owner?.pid ?? 0);
  }

  /** A script cannot name these, so it needs only their numbers to be taken. */
  openStandardFiles(): void {
    for (let fd = 0; fd < 3; fd++) {
      const opening = !this.host.route.isPlanned && this.write('open', this.nullDevice(), new Frame(this.headers), '');
      if (opening) this.host.defer(opening.operations);
      this.files.set(fd, opening ? opening.into : NOT_OPEN);
    }
  }

  protected interrupt(restarts: boolean): void {
    const [oldest] = this.blocked();
    if (oldest) this.host.step(`k ${oldest.id} ${Number(restarts)};s`);
  }

  protected cancelCalls(): void {
    for (const { id } of this.blocked()) this.host.step(`k ${id} 0;s`);
  }

  private blocked(): Request[] {
    return [...this.host.requests.values()].filter(({ task }) => task === this);
  }

  private begin<Name extends CallName>(
    name: Name,
    given: Arguments<Name>,
    frame = new Frame(this.headers),
    wait: Wait,
    done: (result: number | Error) => void,
  ): void {
    const { operations, id, into, blocks } = this.write(name, given, frame, wait);
    const end: Request['end'] = (result, changes) => {
      if (typeof result === 'number') blocks.update(changes);
      frame.end();
      done(typeof result === 'number' && result < 0 ? this.error(name, -result) : result);
    };
    this.host.step(operations, { id, task: this, name, into, end });
  }

  private write<Name extends CallName>(
    name: Name,
    given: Arguments<Name>,
    frame: Frame,
    wait: Wait,
  ): { operations: string; id: number; into: number; blocks: Blocks } {
    const { host, numbers, uid } = this;
    const words: Word[] = frame.pack(name, given);
    const blocks = new Blocks(frame);
    if (blocks.size > MOST_MIB * 2 ** 20) throw host.refuse(`It gives a call more than ${MOST_MIB} MiB of memory.`);
    const copies = name === 'fcntl' && [numbers.F_DUPFD, numbers.F_DUPFD_CLOEXEC].includes(Number(words[1]));
    const into = copies || OPENS.test(name) ? host.takeSlots(name === 'socketpair' ? 2 : 1) : 0;
    const operations = [
      ...blocks.operations((bytes) => host.route.isPlanned && bytes.length > LARGEST_STRUCTURE),
      into && `i ${into}`,
      uid && `u ${uid}`,
      host.rounds && `r ${host.rounds}`,
      wait,
      [name, ...words.map((word) => blocks.word(word))].join(' '),
      wait !== 'T' && !QUIET.test(name) && 's',
    ];
    host.rounds = 0;
    return { operations: operations.filter(Boolean).join(';'), id: host.nextCall(), into, blocks };
  }
}
