// What compare and blame run: the scenarios of some files, C files, or one command.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, parse, resolve } from 'node:path';
import { UsageError } from '../core/base/errors.js';
import { validate } from '../core/base/validate.js';
import { NETWORK_OPTIONS } from '../core/network/network.js';
import { personalityNames } from '../personalities/registry.js';
import { runAs } from '../porting/compare.js';
import { checkOutputs, type Input, inputsOfCommand, outputsAmong } from '../porting/node/outputs.js';
import { ScenarioRunner } from '../porting/node/runner.js';
import { findScenarios, type ScenarioName, scenarioSubject } from '../porting/node/scenarios.js';
import { fileSources, isSourceFile } from '../porting/node/source.js';
import { checkForSlips } from '../porting/slips.js';
import { DEFAULT_PEER } from '../porting/stage.js';
import type { Platform, Result, Subject, SubjectSettings } from '../porting/subject.js';
import { type GateFlags, isGated, type NetworkFlags, networkOptionsOf } from './flags.js';
import { nativeModel, platformNamed } from './platforms.js';

export interface Operands {
  readonly files: readonly string[];
  /** What followed `--`. */
  readonly command?: readonly string[];
}

export interface SubjectFlags extends NetworkFlags, GateFlags {
  readonly peer?: string;
  readonly timeout?: number;
  readonly outcome?: SubjectSettings['outcome'];
  readonly results?: string;
  readonly races?: boolean;
  readonly platformMacros?: boolean;
  readonly json?: boolean;
  readonly pcap?: string;
  readonly html?: string;
  readonly junit?: string;
}

const isC = (file: string): boolean => /\.(c|cc|cpp|cxx)$/.test(file);

/** Whether they are real programs, and not scenarios. */
export function arePrograms({ files, command }: Operands): boolean {
  return command !== undefined || files.some(isC);
}

/** Calls `use` with the subjects, and ends the thread that ran them. */
export async function withSubjects<T>(
  { files, command }: Operands,
  platforms: readonly Platform[],
  flags: SubjectFlags,
  use: (subjects: readonly Subject[]) => Promise<T>,
): Promise<T> {
  if (command && files.length > 0) throw new UsageError('Name either scenario files or a command after --, not both.');
  if ((command ?? files).length === 0) throw new UsageError('Name a scenario file, or a command after --.');
  const strayName = files.find((file) => personalityNames().includes(file));
  if (strayName) throw new UsageError(`${strayName} is no scenario file. Join names with commas: --as linux,freebsd.`);
  const areC = files.some(isC);
  if (areC && !files.every(isC)) throw new UsageError('Name either C files or scenario files, not both.');
  if (flags.platformMacros === false && !areC) throw new UsageError('--no-platform-macros is for a C file.');
  const network = networkOptionsOf(flags);
  validate('network', NETWORK_OPTIONS, network);
  const timeoutMs = flags.timeout && flags.timeout * 1000;
  /** @param tag tells this subject's captures from those of others */
  const settings = (tag?: string): SubjectSettings => ({
    network,
    timeoutMs,
    outcome: flags.outcome,
    results: flags.results,
    wantsFindings: isGated(flags),
    keepPackets: flags.html !== undefined,
    pcapFor: ({ name }) => flags.pcap && tagged(flags.pcap, [tag, platforms.length > 1 ? name : undefined]),
  });
  const personalityFiles = [flags.peer ?? DEFAULT_PEER, ...platforms.map(({ source }) => source)].filter(isSourceFile);
  const inputs = [...personalityFiles, ...(command ? inputsOfCommand(command) : files)];
  checkOutputs(outputsAmong(flags, ['pcap', 'html', 'junit']), inputs);
  checkOutcomeFlags(flags, command !== undefined || areC);
  if ((command || areC) && flags.peer !== undefined)
    throw new UsageError('--peer is for scenarios. A command has one host to itself.');

  if (command) {
    checkCaptures([settings()], platforms, flags, inputs);
    return use([(await import('./run-subject.js')).commandSubject(command, settings())]);
  }

  if (areC) {
    const sources = [...new Set(files)];
    const tags = tagsOf(sources.map((file) => ({ file, exportName: 'default' })));
    const each = sources.map((_, index) => settings(tags[index]));
    checkCaptures(each, platforms, flags, inputs);
    const { sourceSubject } = await import('./source-subject.js');
    const programs = mkdtempSync(join(tmpdir(), 'polysock-'));
    process.on('exit', () => rmSync(programs, { recursive: true, force: true }));
    const subjects: Subject[] = [];
    for (const [index, file] of sources.entries()) {
      const own = { folder: join(programs, `${index}`), hasPlatformMacros: flags.platformMacros ?? true };
      subjects.push(await sourceSubject(file, platforms, { ...each[index], ...own }));
    }
    return use(subjects);
  }

  const named = await platformNamed(flags.peer ?? DEFAULT_PEER);
  // The real kernel cannot join a virtual network. Where it is the platform under test, it is its own peer.
  const peer = named.personality ? named : await nativeModel();
  const runner = new ScenarioRunner(new URL('scenario-worker.js', import.meta.url));
  try {
    const scenarios: ScenarioName[] = [];
    for (const file of new Set(files)) scenarios.push(...(await findScenarios(runner, file, timeoutMs)));
    const tags = tagsOf(scenarios);
    const each = scenarios.map((_, index) => settings(tags[index]));
    checkCaptures(each, platforms, flags, [...inputs, ...scenarios.map(({ file }) => file)]);
    return await use(scenarios.map((scenario, index) => scenarioSubject(runner, scenario, peer.source, each[index])));
  } finally {
    runner.close();
    if (platforms.some(({ personality }) => !personality)) {
      (await import('../bridges/native/abandoned.js')).interruptAbandonedCalls();
    }
  }
}

function checkOutcomeFlags(flags: SubjectFlags, isCommand: boolean): void {
  const { outcome, results } = flags;
  if (!isCommand && (outcome ?? results) !== undefined) {
    throw new UsageError(
      `--${outcome ? 'outcome' : 'results'} is for a command. A scenario's outcome is what it returns.`,
    );
  }
  if (results === undefined) return;
  if (results === '') throw new UsageError('--results needs the name of a file.');
  if (outcome && outcome !== 'tests') throw new UsageError(`With --outcome ${outcome}, --results would not be read.`);
  const rival = outputsAmong(flags, ['pcap', 'html', 'junit']).find(({ path }) => resolve(path) === resolve(results));
  if (rival) throw new UsageError(`--results and ${rival.flag} each need their own file.`);
}

/** Each run has a capture of its own, under a name that the user did not type. */
function checkCaptures(
  subjects: readonly SubjectSettings[],
  platforms: readonly Platform[],
  flags: SubjectFlags,
  inputs: readonly Input[],
): void {
  const captures = subjects.flatMap(({ pcapFor }) =>
    platforms.flatMap((platform) => outputsAmong({ pcap: pcapFor(platform) }, ['pcap'])),
  );
  checkOutputs([...captures, ...outputsAmong(flags, ['html', 'junit'])], inputs);
}

export async function runChecked(subject: Subject, platforms: readonly Platform[]): Promise<Result[]> {
  const results = await runAs(subject, platforms);
  checkForSlips(subject.name, results, fileSources);
  return results;
}

function tagsOf(scenarios: readonly Pick<ScenarioName, 'file' | 'exportName'>[]): string[] {
  if (scenarios.length === 1) return [];
  const tags = scenarios.map(({ file, exportName }) =>
    `${parse(file).name}${exportName === 'default' ? '' : `-${exportName}`}`.replace(/[^\p{L}\p{N}_.-]/gu, '_'),
  );
  return new Set(tags).size === tags.length ? tags : tags.map((tag, index) => `${index + 1}-${tag}`);
}

/** `out.pcap` becomes `out-linux.pcap`. */
function tagged(path: string, tags: readonly (string | undefined)[]): string {
  const { ext } = parse(path);
  return [path.slice(0, path.length - ext.length), ...tags].filter(Boolean).join('-') + ext;
}
