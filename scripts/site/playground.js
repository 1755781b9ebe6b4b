import { readdirSync, readFileSync } from 'node:fs';
import { personalityNames } from '#dist/personalities/registry.js';
import { DEFAULT_TIMEOUT_SECONDS } from '#dist/porting/execute.js';
import { markup } from '#dist/porting/report/markup.js';
import { DEFAULT_PLATFORMS } from '#dist/porting/stage.js';
import { titleOf } from '../generate/platform-guides.js';
import { asset, bundled, writeInto, writePage } from './layout.js';

function textsIn(folder, prefix = '') {
  const names = readdirSync(folder).filter((name) => name.endsWith('.ts'));
  return Object.fromEntries(names.map((name) => [prefix + name, readFileSync(`${folder}/${name}`, 'utf8')]));
}

export async function buildPlayground(site) {
  const examples = { 'A first scenario': asset('playground/scenario.ts'), ...textsIn('examples') };
  const given = {
    WORKER_SOURCE: await bundled('playground/worker.js'),
    EXAMPLES: examples,
    HELPERS: textsIn('examples/lib', 'lib/'),
  };
  const constants = Object.entries(given).map(([name, value]) => `const ${name} = ${JSON.stringify(value)};\n`);
  writeInto(site, 'playground.js', constants.join('') + (await bundled('playground/page.js')));

  const choices = personalityNames().map((name) => {
    const checked = DEFAULT_PLATFORMS.includes(name) && markup` checked`;
    return markup`<label><input type="checkbox" name="as" value="${name}"${checked}> ${titleOf(name)}</label>`;
  });
  const body = markup`<form class="playground">
<div class="controls"><h1>Playground</h1>
<select name="example" aria-label="Example">${Object.keys(examples).map((name) => markup`<option>${name}</option>`)}</select>
<label>Time limit <input name="timeout" type="number" min="0.1" max="600" step="any" required value="${DEFAULT_TIMEOUT_SECONDS}"> s</label></div>
<div class="controls platforms">${choices}</div>
<div class="controls actions"><button name="run" title="Ctrl+Enter">Run</button><button name="stop" type="button" disabled>Stop</button>
<button name="share" type="button">Share</button><output name="status"></output><input name="link" aria-label="Link" readonly hidden></div>
<div id="editor"></div>
<div id="report" aria-live="polite"><p>Edit the <a href="docs/porting-tests.html">scenario</a> and run it as each platform. It runs in
this page, on the same stack as the command line, and nothing leaves the browser.</p></div>
</form>`;
  // A scenario from a link is a stranger's code. Its workers inherit this.
  const policy =
    "default-src 'none'; script-src 'self' file: blob: 'unsafe-eval'; worker-src blob:; style-src 'unsafe-inline'; img-src data:";
  writePage(site, 'playground.html', { title: 'Playground', body, script: 'playground.js', policy });
}
