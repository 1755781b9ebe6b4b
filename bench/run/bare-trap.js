// Runs a command under the filter of `polysock run`, but answers each `send` with its length without looking further,
// and passes all else to the kernel. Usage: bare-trap.js (plain | tuned) COMMAND...
import { koffi } from '#dist/bridges/libc/libc.js';
import { Launch } from '#dist/bridges/run/machine/launch.js';
import { Listener } from '#dist/bridges/run/machine/listener.js';
import { Sys } from '#dist/bridges/run/machine/numbers.js';
import { Reactor } from '#dist/bridges/run/reactor.js';

const [style, ...command] = process.argv.slice(2);
const launch = new Launch(command, { trap: true, capture: false });
launch.start();
const listener = new Listener(await launch.takeListener());

function serve(call) {
  if (call.number === Sys.sendto) listener.answer(call, call.words[2]);
  else listener.pass(call);
}

/** One call for each turn of Node's event loop. */
function plainLoop() {
  return koffi().node.poll(listener.fd, { readable: true }, (_status, { disconnect }) => {
    const call = disconnect ? undefined : listener.receive();
    if (call) serve(call);
  });
}

const loop = style === 'tuned' ? new Reactor(listener, serve, () => launch.stop()) : plainLoop();
process.exitCode = (await launch.ended).status ?? 1;
loop.close();
listener.close();
