// Scripts as text. A case is a title after `#`, and then lines of the form `call -> what the kernel did`.

const ARROW = ' -> ';

export function parseCases(text) {
  return text.split(/\n\s*\n/).flatMap((block) => {
    const rows = block
      .split('\n')
      .map((row) => row.trim())
      .filter(Boolean);
    const steps = rows.filter((row) => !row.startsWith('#')).map((row) => row.split(ARROW).map((part) => part.trim()));
    const title = rows[0]?.startsWith('#') ? rows[0].slice(1).trim() : undefined;
    return steps.length === 0
      ? []
      : { title, lines: steps.map(([line]) => line), results: steps.map(([, result]) => result) };
  });
}

/** @param model what linux-6 did, which is shown where it differs */
export function showCase(title, lines, results, model = []) {
  const rows = lines.flatMap((line, at) => [
    `${line}${ARROW}${results[at]}`,
    ...((model[at] ?? results[at]) === results[at]
      ? []
      : [`# linux-6:${' '.repeat(Math.max(0, line.length - 10))}${ARROW}${model[at]}`]),
  ]);
  return [...(title ? [`# ${title}`] : []), ...rows, ''].join('\n');
}
