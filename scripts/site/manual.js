// The README and docs/, as pages.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import MarkdownIt from 'markdown-it';
import { getPersonality, personalityNames } from '#dist/personalities/registry.js';
import { quirksOf } from '#dist/porting/catalog.js';
import { Markup, markup } from '#dist/porting/report/markup.js';
import { highlighted } from './highlight.js';
import { rootOf, writePage } from './layout.js';
import { sourcePage } from './sources.js';

const QUIRK_IDS = new Set(quirksOf(personalityNames().map(getPersonality)).map(({ id }) => id));

const markdown = new MarkdownIt();
markdown.renderer.rules.code_inline = (tokens, index, _options, { root }) => {
  const { content, level } = tokens[index];
  const code = markup`<code>${content}</code>`;
  return (QUIRK_IDS.has(content) && level === 0 ? markup`<a href="${root}quirks.html#${content}">${code}</a>` : code)
    .text;
};
markdown.renderer.rules.fence = (tokens, index) => {
  const { info, content } = tokens[index];
  const [, file] = /\bfile=(\S+)/.exec(info) ?? [];
  const code = highlighted(content, info.split(' ')[0]);
  return markup`${file && markup`<p class="file">${file}</p>`}<pre>${code}</pre>`.text;
};
markdown.renderer.rules.table_open = () => '<div class="scrolls"><table>';
markdown.renderer.rules.table_close = () => '</table></div>';

const pageOf = (source) => source.replace(/README\.md$/, 'index.md').replace(/\.md$/, '.html');
const markdownIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.md'))
    .map((name) => `${folder}/${name}`);

export function buildManual(site) {
  const pages = ['README.md', ...markdownIn('docs'), ...markdownIn('docs/platforms')].map((source) => {
    const text = readFileSync(source, 'utf8').replace(/^<!--.*-->$/gm, '');
    return { source, text, title: /^# (.*)/m.exec(text)?.[1].replaceAll('`', '') ?? source };
  });
  // The README's table of pages gives the order of the manual.
  const rank = ({ source }) => pages[0].text.lastIndexOf(`(${source})`) >>> 0;
  const topics = pages.filter(({ source }) => /^docs\/([^/]+|platforms\/README\.md)$/.test(source));
  topics.sort((a, b) => rank(a) - rank(b));
  for (const page of pages) {
    const path = pageOf(page.source);
    const links = topics.map(({ source, title }) => {
      const current = source === page.source && markup` aria-current="page"`;
      return markup`<a href="${rootOf(path)}${pageOf(source)}"${current}>${title}</a>`;
    });
    const aside = markup`<nav class="topics" aria-label="Manual">${links}</nav>`;
    writePage(site, path, { title: page.title, body: new Markup(render(site, page)), aside });
  }
}

function render(site, { source, text }) {
  const tokens = markdown.parse(text, {});
  const seen = new Map();
  let [labels, column] = [[], 0];
  tokens.forEach((token, index) => {
    if (token.type === 'table_open') [labels, column] = [[], 0];
    if (token.type === 'th_open') labels.push(tokens[index + 1].content.replaceAll('`', ''));
    if (token.type === 'td_open') token.attrSet('data-label', labels[column++ % labels.length]);
    if (token.type === 'heading_open') token.attrSet('id', anchorOf(tokens[index + 1].content, seen));
    for (const link of token.children?.filter(({ type }) => type === 'link_open') ?? []) {
      link.attrSet('href', retarget(site, source, link.attrGet('href')));
    }
  });
  return markdown.renderer.render(tokens, markdown.options, { root: rootOf(source) });
}

/** As GitHub makes them, so that one link serves in both places. */
function anchorOf(heading, seen) {
  const anchor = heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');
  const count = seen.get(anchor) ?? 0;
  seen.set(anchor, count + 1);
  return count === 0 ? anchor : `${anchor}-${count}`;
}

/** A link to a page leads to its HTML, and one to any other file or folder of the project to a copy. */
function retarget(site, source, href) {
  const [path, anchor] = href.split('#');
  if (path === '' || /^[a-z]+:/i.test(href)) return href;
  const target = posix.join(posix.dirname(source), decodeURI(path)).replace(/\/$/, '');

  const root = rootOf(source);
  if (!existsSync(target) || target.startsWith('..')) return href;
  if (target === 'docs/platforms') return `${root}docs/platforms/index.html`;
  if (/^(README|docs\/.*)\.md$/.test(target)) return root + pageOf(target) + (anchor ? `#${anchor}` : '');
  return root + sourcePage(site, target);
}
