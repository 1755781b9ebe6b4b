// Holds a personality's citations against a kernel's source tree, which is no part of this project.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { groupBy } from '#dist/porting/text.js';
import { getPersonality } from 'polysock';
import { citesSource, factsOf, parseCitation } from './citations.js';

const USAGE = 'Usage: node scripts/check-citations.js PERSONALITY FOLDER... [--release TEXT]';
/** The head of what starts in the first column, of a macro, or of a member of an enum. */
const DEFINITION = /^(?:SYS\w+\(\w+|VNET_DEFINE\w*\([^)]*|[A-Za-z_][^(=]*|#\s*define\s+\w+|\t[A-Z_0-9]+\s*[=,])/;

const { values, positionals } = parseArgs({ options: { release: { type: 'string' } }, allowPositionals: true });
const [name, ...folders] = positionals;
if (folders.length === 0) {
  console.error(USAGE);
  process.exit(2);
}

const paths = folders.flatMap((folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && /\.(c|h|cpp|S|master)$/.test(entry.name))
    .map((entry) => resolve(join(entry.parentPath, entry.name))),
);
const definitions = new Map();

function namesIn(path) {
  if (!definitions.has(path)) {
    const lines = readFileSync(path, 'latin1').split('\n');
    const heads = lines.flatMap((line) => (/^\w[^=]*\);$/.test(line) ? [] : (line.match(DEFINITION) ?? [])));
    definitions.set(path, new Set(heads.join(' ').match(/\w+/g)));
  }
  return definitions.get(path);
}

/** Where a name is defined. A header counts only if nothing else has it, since it may hold just a prototype. */
function homesOf(word) {
  const homes = paths.filter((path) => namesIn(path).has(word));
  const code = homes.filter((path) => !path.endsWith('.h'));
  return `${word} is in ${(code.length > 0 ? code : homes).slice(0, 3).map(shortName).join(' or ') || 'no file'}`;
}

function shortName(path) {
  const isUnique = paths.filter((other) => basename(other) === basename(path)).length === 1;
  return isUnique ? basename(path) : path.split('/').slice(-2).join('/');
}

function faultsOf(citation) {
  const parsed = parseCitation(citation);
  if (!parsed) {
    const words = citation.match(/(?<![\w./-])(?:\w*_\w+|[a-z]{5,}|[A-Z]{5,})(?![\w./-])/g) ?? [];
    return ['not RELEASE FILE NAME', ...words.map(homesOf).filter((text) => !text.endsWith('no file'))];
  }
  return parsed.places.flatMap(({ file, names }) => {
    const matches = paths.filter((path) => path.endsWith(`/${file}`));
    if (matches.length === 0) return [`there is no ${file}`];
    return names.filter((word) => !matches.some((path) => namesIn(path).has(word))).map(homesOf);
  });
}

const facts = factsOf(getPersonality(name)).filter(
  (fact) => citesSource(fact) && fact.evidence.citation.includes(values.release ?? ''),
);
const citations = groupBy(facts, ({ evidence }) => evidence.citation);
let wrong = 0;
for (const [{ name: id, evidence }, ...others] of citations) {
  const faults = faultsOf(evidence.citation);
  if (faults.length === 0) continue;
  wrong++;
  console.log(`${id}${others.length > 0 ? ` (+${others.length})` : ''}: "${evidence.citation}": ${faults.join('; ')}`);
}
console.log(`${citations.length - wrong} of ${citations.length} citations lead to a definition.`);
process.exitCode = wrong > 0 ? 1 : 0;
