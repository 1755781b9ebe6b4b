// The form of a citation of source code: RELEASE FILE NAME[, NAME][; FILE NAME][: remark]

const TABLES = ['quirks', 'limits', 'options', 'ioctls', 'controls', 'errors'];
const FILE = /[\w./-]+\.(?:c|h|cpp|S|master)(?![\w.])/;
const PLACE = new RegExp(`^(${FILE.source}),? (\\w+(?:(?:, | and )\\w+)*)$`);

/** Every fact that a personality states, as `{ table, name, value, evidence }`. A compound only repeats its parts. */
export function factsOf(personality) {
  const stated = TABLES.flatMap((table) =>
    Object.entries(personality[table])
      .filter(([name]) => !personality.index.compounds.has(name))
      .map(([name, fact]) => ({ table, name, ...fact })),
  );
  const races = Object.entries(personality.races).flatMap(([name, facts]) =>
    facts.map((fact) => ({ table: 'races', name, ...fact })),
  );
  return [...stated, ...races];
}

export function citesSource({ evidence: { kind } }) {
  return kind === 'kernel-source' || kind === 'related-source';
}

/** `{ release, places: [{ file, names }] }`, or undefined if it lacks any of them. */
export function parseCitation(citation) {
  const [text] = citation.split(': ');
  const start = text.search(FILE);
  const release = text.slice(0, Math.max(start, 0)).trim();
  const places = text
    .slice(start)
    .split('; ')
    .map((place) => PLACE.exec(place));
  if (!/\d/.test(release) || places.includes(null)) return undefined;
  return { release, places: places.map(([, file, names]) => ({ file, names: names.split(/, | and /) })) };
}
