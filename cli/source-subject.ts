// A C or C++ file, as the subject of `compare` and `blame`. It is built as each platform, and then run as a command.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join, parse, resolve } from 'node:path';
import { type Diagnosis, diagnose } from '../bridges/sdk/diagnosis.js';
import { cachedSdk } from '../bridges/sdk/folders.js';
import { BUILT_FOR } from '../bridges/run/session.js';
import { UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import { loadPersonality } from '../porting/node/platforms.js';
import { type Run, runEndedBy } from '../porting/outcome.js';
import type { Loan, Platform, Subject, SubjectSettings } from '../porting/subject.js';
import { borrow } from '../porting/traits.js';
import { sdkFor } from './cc.js';
import { commandSubject } from './run-subject.js';

export interface SourceSettings extends SubjectSettings {
  readonly hasPlatformMacros: boolean;
  /** Where programs may be left. */
  readonly folder: string;
}

type Build = { readonly subject: Subject } | { readonly diagnosis: Diagnosis; readonly complaint: string };

const wordsOf = (variable: string): string[] => (process.env[variable] ?? '').split(/\s+/).filter(Boolean);

function build(
  file: string,
  personality: Personality,
  source: string,
  folder: string,
  settings: SourceSettings,
): Build {
  const sdk = sdkFor(personality, source, settings.hasPlatformMacros);
  const isC = file.endsWith('.c');
  const program = join(folder, parse(file).name);
  mkdirSync(folder, { recursive: true });
  const before = [...wordsOf('CPPFLAGS'), ...wordsOf(isC ? 'CFLAGS' : 'CXXFLAGS'), ...wordsOf('LDFLAGS')];
  const words = [
    '-pthread',
    ...before,
    '-o',
    program,
    file.startsWith('-') ? `./${file}` : file,
    ...wordsOf('LDLIBS'),
    '-lm',
  ];
  const { status, stderr } = spawnSync('/bin/sh', [join(cachedSdk(sdk), 'bin', isC ? 'cc' : 'c++'), ...words], {
    env: { ...process.env, LC_ALL: 'C' },
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status === 0) return { subject: commandSubject([program], settings, personality) };
  if (stderr.startsWith('polysock: ')) throw new UsageError(stderr.slice('polysock: '.length).trim());
  return { diagnosis: diagnose(stderr, sdk.offered), complaint: stderr };
}

function refusal({ error, place, feature, portable, isBeyondSockets }: Diagnosis): Run {
  return runEndedBy({
    status: 'unsupported',
    feature,
    isMissing: !isBeyondSockets,
    place: place && { file: resolve(place.file), line: place.line },
    compiler: { error, portable },
  });
}

export async function sourceSubject(
  file: string,
  platforms: readonly Platform[],
  settings: SourceSettings,
): Promise<Subject> {
  if (!existsSync(file)) throw new UsageError(`There is no file ${file}.`);
  const builds = new Map<string, Build>();

  /** Errors and layouts are compiled in, so a loan of those takes a build of its own. */
  async function buildFor({ source: given, personality }: Platform, loan?: Loan): Promise<Build> {
    const source = personality ? given : BUILT_FOR;
    const base = await loadPersonality(source);
    const isLent = loan && base.abi.definition.system?.name !== 'Linux';
    const traits = isLent ? loan.traits.filter(({ kind }) => kind === 'errno' || kind === 'layout') : [];
    const key = JSON.stringify([source, ...(traits.length > 0 ? [loan?.donor.source, traits] : [])]);
    let made = builds.get(key);
    if (!made) {
      const compiledAs = loan && traits.length > 0 ? borrow(base, loan.donor.personality, traits) : base;
      made = build(file, compiledAs, source, join(settings.folder, `${builds.size}`), settings);
      builds.set(key, made);
    }
    // That a branch for one platform does not compile with another's layout says nothing of its outcome.
    return 'subject' in made || traits.length === 0 ? made : buildFor({ name: base.name, source, personality: base });
  }

  const first: Build[] = [];
  for (const platform of platforms) first.push(await buildFor(platform));
  const failures = first.flatMap((made) => ('diagnosis' in made ? [made] : []));
  const isItsOwnFault = failures.every(
    ({ diagnosis }) =>
      diagnosis.feature === failures[0].diagnosis.feature && (!diagnosis.portable || diagnosis.isBeyondSockets),
  );
  if (failures.length === first.length && isItsOwnFault) {
    throw new UsageError(`${file} compiles as none of the platforms.\n${failures[0].complaint.trimEnd()}`);
  }

  return {
    name: file,
    repeats: commandSubject([file], settings).repeats,
    async run(platform) {
      const made = await buildFor(platform);
      return 'subject' in made ? made.subject.run(platform) : refusal(made.diagnosis);
    },
    async rerun(platform, loan) {
      const made = await buildFor(platform, loan);
      return 'subject' in made ? made.subject.rerun(platform, loan) : refusal(made.diagnosis);
    },
  };
}
