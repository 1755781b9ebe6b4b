// A case is `[title, expected, scenario]`. Each runs on `linux`, on `linux-6` and on the real kernel.
// A fourth item is what `linux` gives, where its manual differs from the kernel.
import accept from './accept.js';
import batches from './batches.js';
import connect from './connect.js';
import epoll from './epoll.js';
import sockets from './sockets.js';
import tcp from './tcp.js';
import udp from './udp.js';

export const CASES = Object.entries({ accept, connect, udp, tcp, epoll, batches, sockets }).flatMap(([topic, cases]) =>
  cases.map(([title, expected, scenario, documented = expected]) => ({
    title: `${topic}: ${title}`,
    expected,
    documented,
    scenario,
  })),
);

/** Call it inside a namespace. */
export async function runOnKernel() {
  const { nativeStage } = await import('#dist/bridges/native/index.js');
  const outcomes = {};
  for (const { title, scenario } of CASES) {
    const stage = nativeStage();
    outcomes[title] = await scenario(stage).catch((error) => error.stack);
    stage.network.close();
  }
  return outcomes;
}
