// Writes the files that are committed but made from the source. With --check, fails if one is out of date instead.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { interfaceReport } from './generate/interface-report.js';
import { platformPages } from './generate/platform-pages.js';

const files = { ...platformPages(), 'docs/public-interface.txt': await interfaceReport() };

for (const [path, text] of Object.entries(files)) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
  if (process.argv.includes('--check')) {
    console.error(`${path} is out of date. Run "npm run generate", and review the change before you commit it.`);
    process.exitCode = 1;
  } else {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    console.log(`Wrote ${path}`);
  }
}
