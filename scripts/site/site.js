// One static site, which can be read from the disk without a network.
import { brokenLinks } from './links.js';
import { buildManual } from './manual.js';
import { buildMatrix } from './matrix.js';
import { buildPlayground } from './playground.js';
import { runProbes } from './probes.js';
import { buildReference } from './reference.js';

/** @returns the faults that it found */
export async function buildSite(site) {
  const probed = await runProbes();
  buildManual(site);
  await buildMatrix(site, probed);
  await buildPlayground(site);
  return [...(await buildReference(site, probed)), ...brokenLinks(site)];
}
