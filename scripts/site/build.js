// `npm run docs`
import { rmSync } from 'node:fs';
import { buildSite } from './site.js';

const site = 'site';

rmSync(site, { recursive: true, force: true });
const faults = await buildSite(site);

for (const fault of faults) console.error(fault);
if (faults.length > 0) process.exitCode = 1;
else console.log(`Open ${site}/index.html in a browser.`);
