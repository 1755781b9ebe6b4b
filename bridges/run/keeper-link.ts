// The supervisor's answers to the keeper's trapped call, and its requests to the keeper.
import { lookoutOf } from '../../personalities/shared/events/lookout.js';
import type { Callers } from './caller.js';
import { entryOf } from './calls/table.js';
import type { RealLookout } from './events/lookout.js';
import type { Launch } from './machine/launch.js';
import type { Listener, Notification } from './machine/listener.js';
import { Memory } from './machine/memory.js';
import { INTERRUPTION_SIZE, KEEPER_CALL, type Request, START_AGAIN, Topic } from './machine/protocol.js';
import type { Keeper } from './trapped-call.js';
import type { Withdrawals } from './withdrawals.js';

export class KeeperLink implements Keeper {
  readonly pid: number;
  /** The program's first calls, which wait until the keeper has had its chance to trace it. */
  private early: Notification[] | undefined = [];
  /** How many withdrawn calls were unaccounted for when the first thread went untraced. */
  private strayBefore: number | undefined = undefined;
  private reportSwitch = 0;

  /** @param serve takes a call of the program's that was held back */
  constructor(
    private readonly launch: Launch,
    private readonly listener: Listener,
    private readonly callers: Callers,
    private readonly withdrawals: Withdrawals,
    private readonly serve: (call: Notification) => void,
  ) {
    this.pid = launch.keeperPid;
  }

  /** How many calls may have been withdrawn from a thread that nobody guards, and so have failed with EINTR. */
  get unguarded(): number {
    return this.strayBefore === undefined ? 0 : this.stray - this.strayBefore;
  }

  request(request: Request): void {
    this.launch.request(request);
  }

  noteUntraced(): void {
    this.strayBefore ??= this.stray;
  }

  reportDeliveries(): void {
    new Memory(this.pid).writeInts(this.reportSwitch, 1);
  }

  /** @returns whether the call has been dealt with here */
  intercept(call: Notification): boolean {
    if (call.tid !== this.pid) return this.early?.push(call) !== undefined;
    if (call.number === KEEPER_CALL) this.listener.answer(call, this.answer(call));
    else this.listener.pass(call);
    return true;
  }

  private get stray(): number {
    return this.listener.withdrawn - this.withdrawals.restarted;
  }

  private answer({ ints: [topic, first, second, third], words }: Notification): number {
    if (topic === Topic.SIGNAL) return this.mustStartAgain(first, second, words[3]) ? START_AGAIN : 0;
    if (topic === Topic.ANCHORED) this.callers.setAnchor(first, second);
    if (topic === Topic.DELIVERY) this.noteDelivery(first, second, third);
    if (topic === Topic.BEGIN) this.begin(first !== 0, words[2]);
    return 0;
  }

  private noteDelivery(tid: number, signal: number, code: number): void {
    const caller = this.callers.of(tid);
    if (!caller) return;
    (lookoutOf(caller.kernel) as RealLookout).tallyOf(caller.pid)?.noteDelivery(tid, signal, code);
    caller.kernel.scheduler.settle();
  }

  private begin(isTraced: boolean, reportSwitch: number): void {
    this.reportSwitch = reportSwitch;
    const { early = [] } = this;
    this.early = undefined;
    if (!isTraced) this.noteUntraced();
    for (const call of early) this.serve(call);
  }

  private mustStartAgain(tid: number, signal: number, address: number): boolean {
    const caller = this.callers.of(tid);
    if (!caller) return false;
    const bytes = new Uint8Array(new Memory(this.pid).read(address, INTERRUPTION_SIZE));
    const [result, arch, number, ...ints] = new Int32Array(bytes.buffer);
    return this.withdrawals.judge(caller, { signal, name: entryOf(arch, number).name, number, ints, result });
  }
}
