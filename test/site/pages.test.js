import { join } from 'node:path';
import ava from 'ava';
import { brokenLinks } from '../../scripts/site/links.js';
import { buildSite } from '../../scripts/site/site.js';
import { folderWith, polysock } from '../support/cli.js';
import { HOSTILE, LAPTOP, open, scrollsSideways, site, test, withBrowser } from './browser.js';

let faults;

withBrowser(async () => (faults = await buildSite(site)));

const shownRows = (page) =>
  page.evaluate(() =>
    Array.from(document.querySelectorAll('.matrix tbody:not([hidden]) .cause'), (name) => name.textContent),
  );

test('the site has no broken link, and nothing in the reference lacks its comment', (t) => {
  t.deepEqual(faults, []);
});

test('the matrix finds every row that a search concerns, limits and options too', async (t) => {
  const page = await open(t, 'quirks.html?first=linux&second=macos&search=FIONREAD');
  t.is(await page.locator('#fionread-as-flag td:visible').count(), 2);
  t.regex(await page.textContent('#fionread-as-flag td[data-platform=mvs]'), /^true\s+manual\s+\S/);
  t.regex(await page.textContent('#fionread-as-flag pre'), /^(async )?probe\b[^]*FIONREAD/);
  t.false(await scrollsSideways(page));
  const ids = await page.locator('.matrix .cause').allTextContents();
  const expectations = {
    SO_LINGER: ids.filter((id) => /linger/i.test(id)),
    closing: ids.filter((id) => /\bclose[sd]?\b/.test(id)),
    'close()': ids.filter((id) => /\bclose\b/.test(id)),
    macos: ['accept-inherits-flags', 'SO_NOSIGPIPE', 'ephemeralPortFirst'],
  };
  t.true(expectations.SO_LINGER.includes('SO_LINGER') && expectations['close()'].length > 5);
  for (const [words, expected] of Object.entries(expectations)) {
    await page.fill('[name=search]', words);
    const shown = await shownRows(page);
    t.deepEqual(
      expected.filter((id) => !shown.includes(id)),
      [],
      words,
    );
    t.is(shown.includes('send-udp-size'), words === 'macos', words);
  }
});

test('going back in the matrix gives the view of that address', async (t) => {
  const page = await open(t, 'quirks.html?search=linger&first=linux&second=freebsd&differing=on', LAPTOP);
  const before = await shownRows(page);
  t.false(before.includes('accept-inherits-flags'));
  await page.click('.matrix tbody:not([hidden]) .cause');
  await page.fill('[name=search]', 'inherits');
  t.true((await shownRows(page)).includes('accept-inherits-flags'));
  await page.goBack();
  await page.waitForFunction(() => document.forms[0].search.value === 'linger');
  t.deepEqual(await shownRows(page), before);
});

test("the reference finds Process.accept first, and gives MvsProcess only MVS's calls and errors", async (t) => {
  const page = await open(t, 'api/index.html', LAPTOP);
  await page.click('#tsd-search-trigger');
  await page.waitForFunction(
    () => window.searchData && !document.querySelector('#tsd-search-status').textContent.includes('Preparing'),
  );
  await page.fill('#tsd-search-input', 'accept');
  t.regex(await page.locator('#tsd-search-results li').first().innerText(), /^\s*(polysock\.)?Process\.accept\s*$/);

  await page.goto(page.url().replace('index.html', 'interfaces/polysock.MvsProcess.html'));
  const members = await page.locator('.tsd-index-list a').allInnerTexts();
  t.deepEqual(
    ['accept', 'closepass', 'fork', 'poll', 'accept4'].map((name) => members.includes(name)),
    [true, true, false, false, false],
  );
  const accept = await page.locator('section.tsd-member:has(#accept)').innerText();
  t.regex(accept, /mvs: .*ETPEND/);
  t.notRegex(accept, /linux|freebsd/);
});

test("a platform's page opens with what a porter must know, and a list of contents", async (t) => {
  const page = await open(t, 'docs/platforms/mvs.html');
  t.deepEqual((await page.locator('h2').allTextContents()).slice(0, 2), ['Before you port', 'Contents']);
  t.regex(await page.innerText('h2 + p'), /not z\/OS UNIX.*SOCK_ASSOC is the type for that/);
  t.false(await scrollsSideways(page));
  await page.goto(page.url().replace('mvs', 'darwin'));
  t.is(await page.title(), 'darwin (macOS)');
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
  t.deepEqual((await page.locator('.ladder .host').allTextContents()).slice(0, 2), ['os', 'peer']);
  t.regex((await page.locator('.key').allInnerTexts()).join(), /Outlined is the first call.*Red marks a reset/s);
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
