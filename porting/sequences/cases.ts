// Scripts as text. A case is a title after `#`, and then lines of the form `call -> what the kernel did`.
// Where other kernels did something else, lines of the form `on 6.1, 7.3 -> what they did` follow.

export interface Case {
  readonly title?: string;
  readonly lines: string[];
  readonly results: string[];
  /** For each line, what other releases did. */
  readonly elsewhere: string[][];
}

const ARROW = ' -> ';

export function parseCases(text: string): Case[] {
  return text.split(/\n[ \t\r]*\n/).flatMap((block) => {
    const rows = block
      .split('\n')
      .map((row) => row.trim())
      .filter(Boolean);
    const title = rows[0]?.startsWith('#') ? rows[0].slice(1).trim() : undefined;
    const script: Case = { title, lines: [], results: [], elsewhere: [] };
    for (const row of rows.filter((each) => !each.startsWith('#'))) {
      const [line, result] = row.split(ARROW).map((part) => part.trim());
      if (line.startsWith('on ')) {
        script.elsewhere.at(-1)?.push(result);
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
export function asRecorded({ results, elsewhere }: Case, seen: readonly string[]): string[] {
  return seen.map((result, at) => (elsewhere[at].includes(result) ? results[at] : result));
}

/** @param model what a personality did, which is shown where it differs */
export function showCase(
  title: string | undefined,
  lines: readonly string[],
  results: readonly string[],
  model?: { readonly name: string; readonly results: readonly string[] },
): string {
  const rows = lines.flatMap((line, at) => {
    const other = model?.results[at] ?? results[at];
    const remark = other === results[at] ? [] : [`${`# ${model?.name}:`.padEnd(line.length)}${ARROW}${other}`];
    return [`${line}${ARROW}${results[at]}`, ...remark];
  });
  return [...(title ? [`# ${title}`] : []), ...rows, ''].join('\n');
}
