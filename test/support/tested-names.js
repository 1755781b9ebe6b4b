import { readdirSync, readFileSync } from 'node:fs';

/** The names that the titles of the tests in these folders begin with, as in `'send, sendto: …'`. */
export function testedNames(...folders) {
  const sources = folders.flatMap((folder) => {
    const url = new URL(`../${folder}/`, import.meta.url);
    const files = readdirSync(url).filter((name) => name.endsWith('.test.js'));
    return files.map((name) => readFileSync(new URL(name, url), 'utf8'));
  });
  const titles = [...sources.join('\n').matchAll(/\btest\(\s*['"`]([\w, ]+):/g)];
  return new Set(titles.flatMap(([, names]) => names.split(', ')));
}
