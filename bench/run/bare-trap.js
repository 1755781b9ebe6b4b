// The floor under the cost of a trapped call. Runs a command under the same filter and loop as `polysock run`, but
// answers each `send` with its length without looking further, and passes all else to the kernel.
import { Launch } from '#dist/bridges/run/machine/launch.js';
import { Listener } from '#dist/bridges/run/machine/listener.js';
import { Sys } from '#dist/bridges/run/machine/numbers.js';
import { Reactor } from '#dist/bridges/run/machine/reactor.js';

const launch = new Launch(process.argv.slice(2), { trap: true, capture: false });
const listener = new Listener(await launch.takeListener());
const reactor = new Reactor(
  listener,
  (call) => (call.number === Sys.sendto ? listener.answer(call, call.words[2]) : listener.pass(call)),
  () => launch.stop(),
);
process.exitCode = (await launch.ended).status ?? 1;
reactor.close();
listener.close();
