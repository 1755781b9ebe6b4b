import { Launch } from './machine/launch.js';
import { Listener } from './machine/listener.js';
import { Sys } from './machine/numbers.js';
import { Reactor } from './machine/reactor.js';

/**
 * The floor under the cost of a trapped call, for benchmarks. Runs a command under the same filter and loop as
 * `polysock run`, but answers each `send` with its length without looking further, and passes all else to the kernel.
 * @returns its standard output
 */
export async function runWithBareTrap(command: readonly string[]): Promise<string> {
  const launch = new Launch(command, { trap: true, capture: true });
  const output = launch.keeper.stdout?.toArray();
  const listener = new Listener(await launch.takeListener());
  const reactor = new Reactor(
    listener,
    (call) => (call.number === Sys.sendto ? listener.answer(call, call.words[2]) : listener.pass(call)),
    () => launch.stop(),
  );
  try {
    await launch.ended;
    return Buffer.concat((await output) ?? []).toString();
  } finally {
    reactor.close();
    listener.close();
  }
}
