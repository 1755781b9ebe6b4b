// Scripts as text. A case is a title after `#`, and then lines of the form `call -> what the kernel did`.
// Where other kernels did something else, lines of the form `on 6.1, 7.3 -> what they did` follow.

const ARROW = ' -> ';

export function parseCases(text) {
  return text.split(/\n\s*\n/).flatMap((block) => {
    const rows = block
      .split('\n')
      .map((row) => row.trim())
      .filter(Boolean);
    const title = rows[0]?.startsWith('#') ? rows[0].slice(1).trim() : undefined;
    const script = { title, lines: [], results: [], elsewhere: [] };
    for (const row of rows.filter((each) => !each.startsWith('#'))) {
      const [line, result] = row.split(ARROW).map((part) => part.trim());
      if (line.startsWith('on ')) {
        script.elsewhere.at(-1).push(result);
      } else {
        script.lines.push(line);
        script.results.push(result);
        script.elsewhere.push([]);
      }
    }
    return script.lines.length === 0 ? [] : script;
  });
}

/** What a kernel did, with the main record in place of each result that is on record for another kernel. */
export function asRecorded({ results, elsewhere }, seen) {
  return seen.map((result, at) => (elsewhere[at].includes(result) ? results[at] : result));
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
