/**
 * Each module lists rows: `{ name, unit, peerName, better: 'higher' | 'lower', reach?, skip?, ours, peer, native? }`.
 * `ours` and `peer` each take one measurement, and check their data. So does `native`, which is shown beside them.
 */
const MODULES = ['transfer', 'fresh', 'tun', 'run', 'programs', 'start-up', 'scale'];

export async function allRows() {
  const modules = await Promise.all(MODULES.map((name) => import(`./${name}.js`)));
  return modules.flatMap((module) => module.default);
}
