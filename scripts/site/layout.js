import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { Markup, markup } from '#dist/porting/report/markup.js';
import { STYLE } from '#dist/porting/report/style.js';

export const SECTIONS = [
  ['index.html', 'polysock'],
  ['docs/getting-started.html', 'Manual'],
  ['docs/platforms/index.html', 'Platforms'],
  ['quirks.html', 'Quirks'],
  ['playground.html', 'Playground'],
  ['api/index.html', 'API'],
];

export function asset(name) {
  return readFileSync(new URL(`assets/${name}`, import.meta.url), 'utf8');
}

/** An asset with all that it imports, as one classic script: a page that is read from the disk can load no module. */
export async function bundled(name) {
  const entryPoints = [fileURLToPath(new URL(`assets/${name}`, import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, platform: 'browser', minify: true, write: false });
  return outputFiles[0].text;
}

export function writeInto(site, path, content) {
  mkdirSync(dirname(join(site, path)), { recursive: true });
  writeFileSync(join(site, path), content);
}

/** From a page back to the top of the site. */
export function rootOf(path) {
  return '../'.repeat(path.split('/').length - 1);
}

export function writePage(site, path, { title, body, aside, script, policy }) {
  const root = rootOf(path);
  const links = SECTIONS.map(([target, name]) => markup`<a href="${root}${target}">${name}</a>`);
  const page = markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
${policy && markup`<meta http-equiv="Content-Security-Policy" content="${policy}">`}
<title>${title}</title>
<style>${new Markup(STYLE + asset('site.css'))}</style>
</head>
<body>
<header><nav aria-label="Site">${links}</nav></header>
<div class="${aside ? 'manual' : 'tool'}">
<main>${body}</main>
${aside}
</div>
${script && markup`<script src="${root}${script}"></script>`}
</body>
</html>\n`;
  writeInto(site, path, page.text);
}
