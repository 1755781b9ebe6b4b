// Narrows the matrix. The address keeps the choice, so that a view can be linked to and gone back to.
import { stemmer } from 'stemmer';

const form = document.querySelector('.controls');
const { search, first, second, differing, count } = form.elements;
const hiding = document.head.appendChild(document.createElement('style'));
const headings = [...document.querySelectorAll('thead th')];
const platforms = headings.map(({ dataset }) => dataset.platform);
/** `macos` is `darwin`. */
const platformsByWord = new Map(
  headings.flatMap(({ dataset }) => dataset.names.split(' ').map((name) => [name, dataset.platform])),
);

/** "closing" finds "closed", and "linger" finds `lingerMax` and SO_LINGER. */
const stemsOf = (text) => (text.replace(/([a-z])([A-Z])/g, '$1 $2').match(/[a-z]+|\d+/gi) ?? []).map(stemmer);

const rows = Array.from(document.querySelectorAll('.matrix tbody'), (row) => {
  const cells = [...row.querySelectorAll('td')];
  const parts = [...row.querySelectorAll('.cause, .summary, .answers, th > p, td > :is(b, samp)')];
  const text = [row.dataset.words, ...parts.map((part) => part.textContent)].join(' ');
  const answers = new Map(cells.map(({ dataset }) => [dataset.platform, dataset.answer]));
  return { row, text: text.toLowerCase(), stems: new Set(stemsOf(text)), answers };
});

function matcherOf(typed) {
  const word = typed.toLowerCase().replace(/\(.*|[,;]$/, '');
  const platform = platformsByWord.get(word);
  if (platform) return ({ answers }) => answers.get(platform) !== undefined;
  // Rows speak of lingering and peeking, and not always of the constant.
  const stems = stemsOf(word.replace(/^(so|msg|tcp|ip|ipv6)_(?=\w{4})/, ''));
  return (row) => row.text.includes(word) || (stems.length === 1 && row.stems.has(stems[0]));
}

function narrow(target) {
  const chosen = first.value && second.value ? [...new Set([first.value, second.value])] : platforms;
  const matchers = search.value.split(/\s+/).filter(Boolean).map(matcherOf);
  const others = platforms.filter((name) => !chosen.includes(name));
  hiding.textContent = others.map((name) => `.matrix [data-platform="${name}"] { display: none !important }`).join('');
  for (const each of rows) {
    const { row, answers } = each;
    const differs = new Set(chosen.flatMap((name) => answers.get(name) ?? [])).size > 1;
    row.hidden = row !== target && (!matchers.every((matches) => matches(each)) || (differing.checked && !differs));
    row.querySelector('th').colSpan = chosen.length;
  }
  count.value = `${rows.filter(({ row }) => !row.hidden).length} of ${rows.length} rows`;
}

function showAddress() {
  const fields = new URLSearchParams(location.search);
  search.value = fields.get('search') ?? '';
  for (const list of [first, second]) list.value = platformsByWord.get(fields.get(list.name)?.toLowerCase()) ?? '';
  differing.checked = fields.has('differing');
  const target = document.getElementById(location.hash.slice(1));
  narrow(target);
  target?.scrollIntoView();
}

form.addEventListener('submit', (event) => event.preventDefault());
form.addEventListener('input', () => {
  narrow();
  history.replaceState(null, '', `?${new URLSearchParams([...new FormData(form)].filter(([, value]) => value))}`);
});
// The browser puts a form's old values back after this event, unless it is told not to (autocomplete="off").
addEventListener('popstate', showAddress);
showAddress();
