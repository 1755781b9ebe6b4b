// The files and folders of the project to which the manual links, as pages.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { markup } from '#dist/porting/report/markup.js';
import { highlighted } from './highlight.js';
import { rootOf, writePage } from './layout.js';

/** Writes the page of a file, or of a folder and all that is in it. @returns its path in the site */
export function sourcePage(site, source) {
  const path = `source/${source}.html`;
  if (existsSync(join(site, path))) return path;
  const entry = (name) =>
    markup`<li><a href="${rootOf(path)}${sourcePage(site, `${source}/${name}`)}">${name}</a></li>`;
  const content = statSync(source).isDirectory()
    ? markup`<ul>${readdirSync(source).map(entry)}</ul>`
    : markup`<pre>${highlighted(readFileSync(source, 'utf8'), extname(source).slice(1))}</pre>`;
  writePage(site, path, { title: source, body: markup`<h1>${source}</h1>${content}` });
  return path;
}
