import { readFileSync } from 'node:fs';
import { buildPlayground } from '../../scripts/site/playground.js';
import { folderWith, polysock } from '../support/cli.js';
import { HOSTILE, LAPTOP, open, PHONE, scrollsSideways, site, test, withBrowser } from './browser.js';

withBrowser(() => buildPlayground(site));

const FIRST = readFileSync('scripts/site/assets/playground/scenario.ts', 'utf8');

async function type(page, source) {
  await page.click('.cm-content');
  await page.keyboard.press('ControlOrMeta+a');
  await page.keyboard.insertText(source);
}

async function run(page) {
  await page.click('[name=run]');
  await page.waitForSelector('[name=run]:enabled');
  return page.innerText('#report');
}

const shownSource = (page) => page.innerText('.cm-content');

const SCENARIOS = {
  'the first one': FIRST,
  'a misspelt name in a task': FIRST.replace('peer.send(client', 'peer.send(clinet'),
  'a task that fails unseen':
    'export default async ({ network }) => { void Promise.reject(new Error("lost")); await network.sleep(1); }',
  'an awaited interval': `export default () => new Promise((done) => {
    let ticks = 0;
    const timer = setInterval(() => ++ticks === 3 && done(clearInterval(timer) ?? ticks), 40);
  });`,
  'a timer that was cleared':
    'export default ({ os }) => { clearTimeout(setTimeout(() => {}, 60_000)); return os.select([]); }',
  'a top-level await': 'const size = await Promise.resolve(7);\nexport default () => size;',
  'a log, then a throw':
    'export default () => { console.log("seen %d", 1, { a: "b" }); throw new RangeError("mine"); }',
  'a throw while loading': '// The second line.\nconst { a } = null;\nexport default () => a;',
  'a syntax error': 'export default () => {\n  return (1;\n}',
  'an endless loop on one platform': `export default ({ os }) => { while ('SO_NOSIGPIPE' in os.constants); return 1; }`,
};

test('the playground gives what the command line gives', async (t) => {
  const page = await open(t, 'playground.html', LAPTOP);
  for (const name of ['darwin', 'solaris', 'mvs']) await page.uncheck(`[value=${name}]`);
  for (const [title, source] of Object.entries(SCENARIOS)) {
    const timeout = title.includes('endless') ? '0.3' : '10';
    await page.fill('[name=timeout]', timeout);
    await type(page, source);
    const cwd = folderWith(t, { 'scenario.ts': source });
    const line = `compare scenario.ts --as linux,freebsd --json --timeout ${timeout}`;
    const [shown, { status, stdout, stderr }] = await Promise.all([run(page), polysock(line, { cwd })]);
    if (status === 2) {
      t.is(`polysock: ${shown}\n`, stderr, title);
      continue;
    }
    t.deepEqual(JSON.parse(await page.textContent('#json pre')), JSON.parse(stdout), title);
    const printed = await page.locator('#report > div pre').allTextContents();
    t.is(printed[0] ?? '', stderr.replace(/^Printed as .*\n|^ {2}/gm, ''), title);
  }
});

test('a misspelt name is an error with its line, and text stays text', async (t) => {
  const page = await open(t, 'playground.html');
  await type(page, SCENARIOS['a misspelt name in a task']);
  t.regex(await run(page), /^scenario\.ts:13\b.*ReferenceError: clinet is not defined/);
  await type(page, `export default () => ${JSON.stringify(HOSTILE)}`);
  t.regex(await run(page), /<script>/);
  t.is(await page.title(), 'Playground');
});

for (const viewport of [PHONE, LAPTOP]) {
  test(`at ${viewport.width}x${viewport.height} the result of a run is in view`, async (t) => {
    const page = await open(t, 'playground.html', viewport);
    t.regex(await run(page), /freebsd\s+threw\s+EAGAIN from recv[^]*scenario\.ts:18[^]*accept-inherits-flags/);
    const { y, height } = await page.locator('.outcomes').boundingBox();
    t.true(y >= 0 && y + height <= viewport.height, `${y} to ${y + height}`);
    t.false(await scrollsSideways(page));
  });
}

test('an edit is kept through a reload, an example and a link, and Stop ends a run', async (t) => {
  const page = await open(t, 'playground.html', LAPTOP);
  const edit = 'export default () => { for (;;); } // é';
  await type(page, edit);
  await page.uncheck('[value=mvs]');
  await page.reload();
  t.is(await shownSource(page), edit);
  await page.click('[name=run]');
  await page.click('[name=stop]');
  t.is(await page.innerText('#report'), 'Stopped.');

  await page.click('[name=share]');
  await page.waitForSelector('[name=link]:visible');
  const link = await page.inputValue('[name=link]');
  await page.selectOption('[name=example]', 'scatter-read.ts');
  t.regex(await run(page), /solaris\s+threw\s+EINVAL from recvmsg/);
  await page.selectOption('[name=example]', 'Your edit');
  t.is(await shownSource(page), edit);

  const other = await open(t, link);
  await other.waitForFunction(() => document.forms[0].example.value === 'From the link');
  t.deepEqual([await shownSource(other), await other.isChecked('[value=mvs]')], [edit, false]);
  await other.goto(link.replace(/.{9}&as.*/, ''));
  t.is(await other.innerText('.complaint'), 'This link is damaged or cut short.');
});
