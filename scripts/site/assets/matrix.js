// Narrows the matrix. The address keeps the choice, so that a view can be linked to.
const form = document.querySelector('.controls');
const { search, first, second, differing, count } = form.elements;
const hiding = document.head.appendChild(document.createElement('style'));
const platforms = Array.from(document.querySelectorAll('thead th'), (heading) => heading.dataset.platform);
const rows = Array.from(document.querySelectorAll('.matrix tbody'), (row) => {
  const cells = [...row.querySelectorAll('td')];
  const parts = [...row.querySelectorAll('.cause, .summary, th > p'), ...cells];
  return {
    row,
    text: parts.map((part) => part.textContent.toLowerCase()).join(' '),
    answers: new Map(cells.map(({ dataset }) => [dataset.platform, dataset.answer])),
  };
});

function narrow() {
  const chosen = first.value && second.value ? [...new Set([first.value, second.value])] : platforms;
  const words = search.value.toLowerCase().split(/\s+/);
  const others = platforms.filter((name) => !chosen.includes(name));
  hiding.textContent = others.map((name) => `.matrix [data-platform="${name}"] { display: none !important }`).join('');
  for (const { row, text, answers } of rows) {
    const differs = new Set(chosen.flatMap((name) => answers.get(name) ?? [])).size > 1;
    row.hidden = !words.every((word) => text.includes(word)) || (differing.checked && !differs);
    row.querySelector('th').colSpan = chosen.length;
  }
  count.value = `${rows.filter(({ row }) => !row.hidden).length} of ${rows.length} quirks`;
}

for (const [name, value] of new URLSearchParams(location.search)) {
  if (name === 'differing') differing.checked = true;
  else if (['search', 'first', 'second'].includes(name)) form.elements[name].value = value;
}
form.addEventListener('submit', (event) => event.preventDefault());
form.addEventListener('input', () => {
  narrow();
  history.replaceState(null, '', `?${new URLSearchParams([...new FormData(form)].filter(([, value]) => value))}`);
});
narrow();
