// Scenario files, as subjects of a comparison.
import { existsSync } from 'node:fs';
import { unknownName, UsageError } from '../../core/base/errors.js';
import { DEFAULT_TIMEOUT_SECONDS } from '../execute.js';
import type { Subject, SubjectSettings } from '../subject.js';
import { findSource } from './load.js';
import type { ScenarioRunner } from './runner.js';

/** One exported function. */
export interface ScenarioName {
  /** The file as it was typed, then `#export` unless it is the default export. */
  readonly name: string;
  readonly file: string;
  readonly exportName: string;
}

const DEFAULT_TIMEOUT_MS = DEFAULT_TIMEOUT_SECONDS * 1000;

/** The scenarios that `FILE` or `FILE#export` stands for, the default export first. */
export async function findScenarios(
  runner: ScenarioRunner,
  typed: string,
  timeoutMs = DEFAULT_TIMEOUT_MS,
): Promise<ScenarioName[]> {
  const [, path = typed, wanted] = (!existsSync(typed) && /^(.+)#([^#/\\.]+)$/.exec(typed)) || [];
  const file = findSource('scenario file', path);
  const exported = await runner.list(file, timeoutMs);
  if (exported.length === 0) {
    throw new UsageError(`${path} exports no scenario. Write: export default async function ({ os, peer }) { … }`);
  }
  if (wanted !== undefined && !exported.includes(wanted)) throw unknownName('scenario', wanted, exported);
  return (wanted === undefined ? exported : [wanted]).map((exportName) => ({
    name: exportName === 'default' ? path : `${path}#${exportName}`,
    file,
    exportName,
  }));
}

/** @param peer the name or file of the second host's personality */
export function scenarioSubject(
  runner: ScenarioRunner,
  { name, file, exportName }: ScenarioName,
  peer: string,
  { network, timeoutMs = DEFAULT_TIMEOUT_MS, keepPackets, pcapFor }: SubjectSettings,
): Subject {
  const common = { file, exportName, peer, network, timeoutMs };
  return {
    name,
    repeats: 1,
    run: (platform) => runner.run({ ...common, platform: platform.source, keepPackets, pcap: pcapFor(platform) }),
    rerun: (platform, loan) =>
      runner.run({
        ...common,
        platform: platform.source,
        picks: platform.picks,
        loan: loan && { donor: loan.donor.source, traits: loan.traits },
      }),
  };
}
