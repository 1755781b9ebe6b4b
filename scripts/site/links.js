import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Links that lead nowhere, and anything that a page would fetch from a network. */
export function brokenLinks(site) {
  const pages = readdirSync(site, { recursive: true }).filter((name) => name.endsWith('.html'));
  const texts = new Map(pages.map((name) => [join(site, name), readFileSync(join(site, name), 'utf8')]));
  const anchors = new Map(
    [...texts].map(([path, text]) => [path, new Set(Array.from(text.matchAll(/ id="([^"]*)"/g), ([, id]) => id))]),
  );
  const faults = new Set();
  for (const [page, text] of texts) {
    for (const [, tag, link] of text.matchAll(/<(a|link|script|img)\b[^>]*? (?:href|src)="([^"]*)"/g)) {
      if (/^([a-z]+:|\/\/)/i.test(link)) {
        if (tag !== 'a') faults.add(`${page} needs a network for ${link}`);
        continue;
      }
      const [path, anchor] = link.split('#').map(decodeURIComponent);
      const target = path === '' ? page : join(dirname(page), path);
      if (!existsSync(target) || (anchor && !anchors.get(target)?.has(anchor))) {
        faults.add(`${page} has a broken link to ${link}`);
      }
    }
  }
  return [...faults];
}
