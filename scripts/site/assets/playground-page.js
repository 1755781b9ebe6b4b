// The playground's page. Scenarios run in a worker, which is thrown away after each run or when it will not stop.
/* global WORKER_SOURCE */
const form = document.querySelector('form');
const { source, run, status } = form.elements;
const report = document.querySelector('#report');
// A page that is opened from the disk may not start a worker from a file, but may from a blob.
const workerUrl = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
const GRACE_MS = 1000;

function complain(message) {
  const complaint = Object.assign(document.createElement('p'), { className: 'complaint', textContent: message });
  report.replaceChildren(complaint);
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  if (run.disabled) return;
  const platforms = new FormData(form).getAll('as');
  if (platforms.length === 0) return complain('Choose at least one platform.');
  const worker = new Worker(workerUrl);
  let watchdog;
  const finish = (complaint) => {
    clearTimeout(watchdog);
    worker.terminate();
    run.disabled = false;
    status.value = '';
    if (complaint) complain(complaint);
  };
  worker.onerror = ({ message }) => finish(message);
  worker.onmessage = ({ data: { running, timeoutMs, html, complaint } }) => {
    if (running) {
      status.value = `Running as ${running}…`;
      clearTimeout(watchdog);
      const stop = () => finish(`As ${running}, the scenario was still running at the limit of ${timeoutMs / 1000} s.`);
      watchdog = setTimeout(stop, timeoutMs + GRACE_MS);
      return;
    }
    // The report's own template has escaped all that came from the scenario.
    if (html) report.innerHTML = html;
    finish(complaint);
  };
  run.disabled = true;
  status.value = 'Starting…';
  worker.postMessage({ text: source.value, platforms });
});

source.addEventListener('keydown', ({ key, ctrlKey, metaKey }) => {
  if (key === 'Enter' && (ctrlKey || metaKey)) form.requestSubmit();
});
