import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { personalityNames } from '#dist/personalities/registry.js';
import { markup } from '#dist/porting/report/markup.js';
import { DEFAULT_PLATFORMS } from '#dist/porting/stage.js';
import { asset, writeInto, writePage } from './layout.js';

export async function buildPlayground(site) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('assets/playground-worker.js', import.meta.url))],
    bundle: true,
    platform: 'browser',
    minify: true,
    write: false,
  });
  const worker = `const WORKER_SOURCE = ${JSON.stringify(outputFiles[0].text)};\n`;
  writeInto(site, 'playground.js', worker + asset('playground-page.js'));

  const choices = personalityNames().map((name) => {
    const checked = DEFAULT_PLATFORMS.includes(name) && markup` checked`;
    return markup`<label><input type="checkbox" name="as" value="${name}"${checked}> ${name}</label>`;
  });
  const body = markup`<h1>Playground</h1>
<p>Edit the <a href="docs/porting-tests.html">scenario</a> and run it as each platform. It runs in this page, on the same
stack as the command line, and nothing leaves the browser.</p>
<form>
<textarea name="source" aria-label="Scenario" spellcheck="false" autocapitalize="off">${asset('playground-scenario.ts')}</textarea>
<div class="controls"><button name="run" title="Ctrl+Enter">Run</button>${choices}<output name="status"></output></div>
</form>
<div id="report" aria-live="polite"></div>`;
  writePage(site, 'playground.html', { title: 'Playground', body, script: 'playground.js' });
}
