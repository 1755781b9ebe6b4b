// One browser for the tests of a file.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import ava from 'ava';
import { chromium } from 'playwright-core';
import { testWith } from '../support/namespace.js';

const CHROMIUM = '/usr/bin/chromium';

export const PHONE = { width: 390, height: 720 };
export const LAPTOP = { width: 1366, height: 650 };
export const HOSTILE = '</td></pre><script>document.title = "run"</script><img src=x onerror="document.title = `run`">';
export const test = testWith({ tools: ['chromium'], namespace: false });
export const site = mkdtempSync(join(tmpdir(), 'polysock-site-'));

let browser;

/** @param build writes the pages into `site` */
export function withBrowser(build) {
  ava.before(async () => {
    if (!existsSync(CHROMIUM)) return;
    await build();
    browser = await chromium.launch({ executablePath: CHROMIUM });
  });
  ava.after.always(async () => {
    await browser?.close();
    rmSync(site, { recursive: true });
  });
}

/** Opens a file of the site, or any other, offline and with nothing stored. */
export async function open(t, path, viewport = PHONE) {
  const page = await browser.newPage({ viewport, offline: true });
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => t.fail(error.message));
  t.teardown(() => page.close());
  await page.goto(new URL(path, pathToFileURL(`${site}/`)).href);
  return page;
}

export const scrollsSideways = (page) => page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
