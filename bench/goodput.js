// Goodput against loss and round-trip time, in virtual time, so the figures are the same on any machine.
import { check, connect, processes } from './support.js';

const BANDWIDTH = 100e6;
const MSS = 1448;
const SECONDS = 30;
const SEEDS = [1, 2, 3, 4, 5];
const LOSSES = [0, 0.01, 0.05];
const ROUND_TRIPS_MS = [1, 50, 200];
const BLOCK = Buffer.from(Array.from({ length: 2 * 65_536 }, (_, index) => index));

/** What Reno's steady state allows when it never times out (Mathis et al., 1997), capped by the link. */
function model(loss, roundTripMs) {
  return Math.min(BANDWIDTH * (MSS / 1500), (8 * MSS * Math.sqrt(3 / 2 / loss)) / (roundTripMs / 1000));
}

async function goodput(seed, loss, roundTripMs) {
  const queue = Math.max(100, Math.round((BANDWIDTH * roundTripMs) / 1000 / 8 / 1500));
  const pair = processes(2, { seed, latency: roundTripMs / 2, bandwidth: BANDWIDTH, queue });
  const { network, client, server } = pair;
  const { near, far } = await connect(pair);
  network.setFaults({ loss });
  let received = 0;
  void (async () => {
    for (;;) await client.send(near, BLOCK);
  })();
  void (async () => {
    const buffer = Buffer.alloc(65_536);
    for (let count; (count = await server.recv(far, buffer)) > 0; received += count) {
      check(BLOCK.compare(buffer, 0, count, received % 256, (received % 256) + count) === 0, 'a stream differs');
    }
  })();
  await network.sleep(1000 * SECONDS);
  network.close();
  return (8 * received) / SECONDS;
}

export async function printGoodput() {
  console.log(`\n| Loss | ${ROUND_TRIPS_MS.map((ms) => `${ms} ms`).join(' | ')} |\n| --- | --- | --- | --- |`);
  for (const loss of LOSSES) {
    const cells = [];
    for (const roundTripMs of ROUND_TRIPS_MS) {
      const runs = [];
      for (const seed of loss > 0 ? SEEDS : [1]) runs.push(await goodput(seed, loss, roundTripMs));
      const median = runs.sort((a, b) => a - b)[runs.length >> 1];
      cells.push(`${(median / 1e6).toPrecision(3)} Mbit/s, ${(median / model(loss, roundTripMs)).toFixed(2)}x`);
    }
    console.log(`| ${100 * loss}% | ${cells.join(' | ')} |`);
  }
}
