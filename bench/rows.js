/**
 * Each module lists rows: `{ name, unit, peerName, better: 'higher' | 'lower', reach, skip?, ours, peer }`.
 * `ours` and `peer` each take one measurement, and check their data.
 */
const MODULES = ['transfer', 'tun', 'run', 'start-up', 'scale'];

export async function allRows() {
  const modules = await Promise.all(MODULES.map((name) => import(`./${name}.js`)));
  return modules.flatMap((module) => module.default);
}
