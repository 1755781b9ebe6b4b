// Concerns as SARIF 2.1.0, which code hosts show beside the source. Section numbers are those of the OASIS standard.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Location, Log, ReportingDescriptor, Result } from 'sarif';
import { type Judgement, keyOfIdentity } from '../gate/baseline.js';
import type { Concern } from '../gate/concern.js';
import { groupBy, printable } from '../text.js';
import { statsOf } from './files.js';

const SCHEMA = 'https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json';
const ROOT = 'SRCROOT';

export interface SarifSettings {
  /** What was run. A concern whose source is unknown is shown at the first of these that is a file of the project. */
  readonly subjects: readonly string[];
  readonly judgement?: Judgement;
  readonly isFinished: boolean;
}

export function sarifReport(concerns: readonly Concern[], { subjects, judgement, isFinished }: SarifSettings): string {
  const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };
  const root = rootOf(process.cwd());
  const anchor = subjects.map((file) => uriIn(root, file)).find(Boolean) ?? uriOf(subjects[0].split(sep).at(-1) || '.');
  const results = concerns.map((concern): Result => {
    const entry = judgement?.accepted.get(concern);
    const where = concern.in === undefined ? '' : `, in ${concern.in}`;
    const doubt = concern.isGuess ? ' This rests on an assumed answer.' : '';
    return {
      ruleId: ruleIdOf(concern),
      level: concern.isGuess ? 'note' : concern.isGrave ? 'error' : 'warning',
      message: { text: asMessage(`As ${concern.platform}${where}: ${concern.message}.${doubt}`) },
      locations: [locationOf(concern, root, anchor)],
      partialFingerprints: { 'polysock/v1': createHash('sha256').update(keyOfIdentity(concern)).digest('hex') },
      baselineState: judgement && (entry ? 'unchanged' : 'new'),
      suppressions: judgement && (entry ? [{ kind: 'external', justification: entry.reason || undefined }] : []),
      properties: { platform: concern.platform, assumed: concern.isGuess },
    };
  });
  const log: Log = {
    $schema: SCHEMA,
    version: '2.1.0',
    runs: [
      {
        tool: {
          driver: { name: 'polysock', version, rules: groupBy(concerns, ruleIdOf).map(([first]) => ruleOf(first)) },
        },
        invocations: [{ executionSuccessful: isFinished }],
        originalUriBaseIds: { [ROOT]: { uri: pathToFileURL(root + sep).href } },
        results,
      },
    ],
  };
  return `${printable(JSON.stringify(log, undefined, 2))}\n`;
}

function ruleIdOf({ finding }: Concern): string {
  return finding.replaceAll(' ', '/');
}

function ruleOf(concern: Concern): ReportingDescriptor {
  const help = concern.advice === undefined ? undefined : { text: asMessage(concern.advice) };
  return { id: ruleIdOf(concern), shortDescription: { text: asMessage(concern.finding) }, help };
}

/** Braces would be placeholders, and brackets links (3.11.5 and 3.11.6). */
function asMessage(text: string): string {
  return text.replace(/[{}]/g, '$&$&').replace(/[[\]\\]/g, '\\$&');
}

/** Hosts take paths from the top of the repository, and a build often runs in a folder below it. */
function rootOf(start: string): string {
  for (let folder = start; ; folder = dirname(folder)) {
    if (existsSync(join(folder, '.git'))) return folder;
    if (dirname(folder) === folder) return start;
  }
}

function uriOf(path: string): string {
  return path
    .split(sep)
    .map((part) => encodeURIComponent(Buffer.from(part).toString()))
    .join('/');
}

function uriIn(root: string, file: string): string | undefined {
  const path = relative(root, resolve(file));
  return statsOf(file)?.isFile() && path.split(sep)[0] !== '..' && !isAbsolute(path) ? uriOf(path) : undefined;
}

function locationOf({ file, line, in: name }: Concern, root: string, anchor: string): Location {
  const uri = file === undefined ? undefined : uriIn(root, file);
  return {
    physicalLocation: {
      artifactLocation: { uri: uri ?? anchor, uriBaseId: ROOT },
      region: { startLine: (uri && line) || 1 },
    },
    logicalLocations: name === undefined ? undefined : [{ name }],
  };
}
