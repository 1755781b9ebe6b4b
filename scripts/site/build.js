// `npm run docs`: one static site, which can be read from the disk without a network.
import { rmSync } from 'node:fs';
import { buildReference } from './reference.js';
import { brokenLinks } from './links.js';
import { buildManual } from './manual.js';
import { buildMatrix } from './matrix.js';
import { buildPlayground } from './playground.js';
import { runProbes } from './probes.js';

const site = 'site';

rmSync(site, { recursive: true, force: true });
const probed = await runProbes();
buildManual(site);
buildMatrix(site, probed);
await buildPlayground(site);
const faults = [...(await buildReference(site, probed)), ...brokenLinks(site)];

for (const fault of faults) console.error(fault);
if (faults.length > 0) process.exitCode = 1;
else console.log(`Open ${site}/index.html in a browser.`);
