// The playground's page. Each run has a worker of its own, which is thrown away at its end or on Stop.
/* global WORKER_SOURCE, EXAMPLES, HELPERS */
import { openEditor } from './editor.js';
import { fragmentOf, loadDraft, readFragment, saveDraft } from './keeping.js';

const form = document.querySelector('form');
const { run, stop, share, example, link, timeout, status } = form.elements;
const report = document.querySelector('#report');
// A page that is opened from the disk may not start a worker from a file, but may from a blob.
const workerUrl = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const chosenPlatforms = () => new FormData(form).getAll('as');

/** What the list offers beside the examples. Neither an example nor a link takes the place of an edit until it is edited. */
const texts = new Map(Object.entries(EXAMPLES));
const [EDIT, SHARED] = ['Your edit', 'From the link'];
const draft = loadDraft();
let worker;

const editor = openEditor(document.querySelector('#editor'), '', {
  onRun: () => form.requestSubmit(),
  onEdit(text) {
    offer(EDIT, text);
    keep({ text, shown: EDIT });
  },
});

function offer(name, text) {
  if (!texts.has(name)) example.prepend(new Option(name));
  texts.set(name, text);
  example.value = name;
}

function show(name) {
  example.value = name;
  editor.replace(texts.get(name));
}

function choosePlatforms(names) {
  for (const box of names ? form.elements.as : []) box.checked = names.includes(box.value);
}

function keep(changes) {
  if (!saveDraft(Object.assign(draft, changes))) status.value = 'This browser does not keep your edit.';
  // The link no longer says what the page holds.
  if (location.hash) history.replaceState(null, '', location.href.split('#')[0]);
  link.hidden = true;
}

function finish(...shown) {
  worker = void worker?.terminate();
  run.disabled = false;
  stop.disabled = true;
  status.value = '';
  report.replaceChildren(...shown);
  report.scrollTop = 0;
  // On a narrow screen the report lies below the editor.
  if (report.getBoundingClientRect().top > innerHeight / 2) report.scrollIntoView();
}

const complain = (message) => finish(make('p', { className: 'complaint', textContent: message }));

function start() {
  const platforms = chosenPlatforms();
  if (platforms.length === 0) return complain('Choose at least one platform.');
  worker = new Worker(workerUrl);
  worker.onerror = ({ message }) => complain(message);
  worker.onmessage = ({ data }) => {
    if (data.status) return void (status.value = data.status);
    if (data.complaint !== undefined) return complain(data.complaint);
    const json = make('details', { id: 'json' });
    json.append(make('summary', { textContent: 'As JSON' }), make('pre', { textContent: data.json }));
    // The report's own template has escaped all that came from the scenario.
    finish(make('div', { innerHTML: data.html }), json);
  };
  run.disabled = true;
  stop.disabled = false;
  status.value = 'Starting…';
  worker.postMessage({
    script: WORKER_SOURCE,
    files: { ...HELPERS, 'scenario.ts': editor.text() },
    platforms,
    timeoutMs: 1000 * timeout.valueAsNumber,
  });
}

/** A link's code is somebody else's, so it is shown and not run. */
async function openLink() {
  const shared = await readFragment(location.hash).catch((error) => complain(error.message));
  if (!shared) return;
  offer(SHARED, shared.text);
  show(SHARED);
  choosePlatforms(shared.platforms);
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  if (!worker) start();
});
stop.addEventListener('click', () => finish(make('p', { textContent: 'Stopped.' })));
share.addEventListener('click', async () => {
  link.value = `${location.href.split('#')[0]}#${await fragmentOf(editor.text(), chosenPlatforms())}`;
  link.hidden = false;
  link.select();
  const isCopied = await navigator.clipboard?.writeText(link.value).then(
    () => true,
    () => false,
  );
  status.value = isCopied ? 'The link is copied.' : 'Copy this link.';
});
form.addEventListener('change', ({ target }) => {
  if (target === example) show(example.value);
  if (target === example || target.name === 'as') keep({ shown: example.value, platforms: chosenPlatforms() });
});
addEventListener('hashchange', openLink);

const [first] = texts.keys();
if (typeof draft.text === 'string') offer(EDIT, draft.text);
show(texts.has(draft.shown) ? draft.shown : first);
choosePlatforms(draft.platforms);
void openLink();
