import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import ava from 'ava';
import { chromium } from 'playwright-core';
import { getPersonality } from '#dist/personalities/registry.js';
import { brokenLinks } from '../../scripts/site/links.js';
import { buildMatrix } from '../../scripts/site/matrix.js';
import { buildPlayground } from '../../scripts/site/playground.js';
import { runProbes } from '../../scripts/site/probes.js';
import { folderWith, polysock } from '../support/cli.js';
import { testWith } from '../support/namespace.js';

const CHROMIUM = '/usr/bin/chromium';
const NARROW = { width: 375, height: 700 };
const HOSTILE = '</td></pre><script>document.title = "run"</script><img src=x onerror="document.title = `run`">';
const test = testWith({ tools: ['chromium'], namespace: false });

let browser;
let site;

ava.before(async () => {
  if (!existsSync(CHROMIUM)) return;
  site = mkdtempSync(join(tmpdir(), 'polysock-site-'));
  const personalities = ['linux', 'freebsd', 'mvs'].map(getPersonality);
  const ids = ['accept-inherits-flags', 'fionread-as-flag', 'bind-port-classes'];
  const quirks = ids.map((id) => personalities[0].index.quirks.get(id));
  buildMatrix(site, await runProbes(personalities, quirks));
  await buildPlayground(site);
  browser = await chromium.launch({ executablePath: CHROMIUM });
});

ava.after.always(async () => {
  await browser?.close();
  if (site) rmSync(site, { recursive: true });
});

/** Opens a file on a narrow screen, offline. */
async function open(t, path) {
  const page = await browser.newPage({ viewport: NARROW, offline: true });
  page.setDefaultTimeout(100_000);
  page.on('pageerror', (error) => t.fail(error.message));
  t.teardown(() => page.close());
  await page.goto(pathToFileURL(path).href);
  return page;
}

const scrollsSideways = (page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth);

test('the matrix shows what the probes gave, and can be searched and narrowed', async (t) => {
  const page = await open(t, join(site, 'quirks.html'));
  const shown = () => page.locator('.matrix .cause:visible').allTextContents();
  t.regex(await page.innerText('#fionread-as-flag td[data-platform=mvs]'), /^true\s+manual\s+\S/);
  t.regex(await page.textContent('#fionread-as-flag pre'), /^(async )?probe\b[^]*FIONREAD/);
  await page.selectOption('[name=first]', 'linux');
  await page.selectOption('[name=second]', 'freebsd');
  await page.check('[name=differing]');
  t.deepEqual(await shown(), ['accept-inherits-flags']);
  t.is(await page.locator('.matrix td:visible').count(), 2);
  await page.uncheck('[name=differing]');
  await page.fill('[name=search]', 'FIONREAD');
  t.deepEqual(await shown(), ['fionread-as-flag']);
  t.false(await scrollsSideways(page));
});

test('the playground runs an edited scenario as each platform', async (t) => {
  const page = await open(t, join(site, 'playground.html'));
  const run = async (source) => {
    if (source) await page.fill('textarea', source);
    await page.click('button');
    await page.waitForSelector('button:enabled');
    return page.innerText('#report');
  };
  t.regex(await run(), /freebsd\s+threw\s+EAGAIN from recv[^]*scenario\.ts:18[^]*accept-inherits-flags/);
  t.false(await scrollsSideways(page));
  t.regex(await run('export default ({ os }) => os.select([])'), /linux\s+blocked\s+os waits in select/);
  t.regex(await run('export default () => {\n  return (1;\n}'), /^scenario\.ts:2: Syntax error/);
  await run('export default () => console.log("seen", { a: 1 })');
  t.is(await page.locator('#report pre').first().textContent(), 'seen { a: 1 }\n');
  t.regex(await run('export default () => { for (;;); }'), /still running at the limit of 5 s/);
  t.regex(await run(`export default () => ${JSON.stringify(HOSTILE)}`), /<script>/);
  t.is(await page.title(), 'Playground');
});

test('compare --html marks the first difference, draws the packets, and keeps text as text', async (t) => {
  const hostile = `export default () => { console.log(${JSON.stringify(HOSTILE)}); return ${JSON.stringify(HOSTILE)}; }`;
  const folder = folderWith(t, { '<img>.js': hostile });
  const report = join(folder, 'report.html');
  const files = ['examples/nonblocking-accept.ts#default', join(folder, '<img>.js')];
  await polysock(['compare', ...files, '--as', 'linux,freebsd', '--html', report]);
  const page = await open(t, report);
  t.deepEqual(await page.locator('.parting td').allTextContents(), [
    'os.recv(4, 512 bytes) = 5 "GET /"',
    'os.recv(4, 512 bytes) = -1 EAGAIN',
  ]);
  t.regex((await page.locator('.ladder .packet').allTextContents()).join(), /→ 2100 SYN,.*2100 → \d+ SYN ACK/);
  t.is(await page.locator('script, img, link').count(), 0);
  t.is(await page.textContent('pre'), `${HOSTILE}\n`);
  t.false(await scrollsSideways(page));
});

ava('the link check finds a missing page, a missing anchor and a need for the network', (t) => {
  const page = '<a href="#a" id="a"><a href="#b"><a href="c.html"><script src="https://example.com/d.js">';
  const faults = brokenLinks(folderWith(t, { 'index.html': page }));
  t.deepEqual(
    faults.map((fault) => fault.split(' ').at(-1)),
    ['#b', 'c.html', 'https://example.com/d.js'],
  );
});
