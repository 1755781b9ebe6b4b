// From what a run has shown to its findings: each call that differed from Linux goes to the search for causes.
import type { Need, Site } from '../bridges/run/findings.js';
import type { ComparedHost, Comparison } from '../bridges/run/replay/comparison.js';
import type { Mismatch } from '../bridges/run/replay/mismatches.js';
import { asLacking, pathLimitOf } from '../porting/findings/causes.js';
import { explain, type Explanation } from '../porting/findings/explain.js';
import { type Finding, type Fold, HARMS, type Sighting } from '../porting/findings/finding.js';
import { foldOf, harmOf } from '../porting/findings/harm.js';
import { rank } from '../porting/findings/rank.js';

/** These are not counted among the calls. */
const LOOKS = ['poll', 'select', 'epoll_wait'];

export type Explained = ReadonlyMap<Mismatch, Explanation>;

export interface Assessment {
  /** Ranked. */
  readonly findings: readonly Finding[];
  /** The calls that differed, in the order in which they came. */
  readonly differences: readonly Sighting[];
}

/** The findings of all hosts of a run. Calls that turn out not to bear comparing are counted in their host's `Findings`. */
export async function assess(comparison: Comparison | undefined): Promise<Assessment> {
  if (!comparison) return { findings: [], differences: [] };
  const { hosts, mismatches } = comparison;
  const explained = await explainMismatches(comparison, mismatches);
  hosts.forEach(({ auditor }, host) => (auditor.findings.uncompared += unfoundedCalls(comparison, explained, host)));
  const differences = differencesIn(comparison, explained);
  const needs = hosts.flatMap((host) =>
    [...host.auditor.findings.needs.values()].map((need) => sightingOfNeed(need, host)),
  );
  return { findings: rank([...differences, ...needs]), differences };
}

export function explainMismatches(
  { hosts, failures }: Comparison,
  mismatches: readonly Mismatch[],
): Promise<Explained> {
  const suspects = new Set(failures.flatMap(({ recent }) => recent));
  const urgencyOf = (mismatch: Mismatch): number => {
    const sighting = sightingOf(mismatch, hosts, { onLinux: mismatch.onLinux, causes: [] });
    const isFolded = !suspects.has(mismatch) && foldOf(sighting) !== undefined;
    return HARMS.indexOf(harmOf(sighting)) + (isFolded ? HARMS.length : 0);
  };
  return explain(
    mismatches.toSorted((a, b) => urgencyOf(a) - urgencyOf(b)),
    hosts.map(({ kernel, linux }) => ({ platform: kernel.personality, linux })),
    hosts.reduce((sum, { auditor }) => sum + auditor.findings.calls, 0),
  );
}

/** How many of a host's calls differed for no reason that lies in the platform. */
export function unfoundedCalls({ mismatches }: Comparison, explained: Explained, host: number): number {
  const unfounded = mismatches.filter(
    (each) => each.host === host && !explained.has(each) && each.stalledMs === 0 && !LOOKS.includes(each.call),
  );
  return unfounded.reduce((sum, { count }) => sum + count, 0);
}

export function differencesIn({ hosts, mismatches, failures }: Comparison, explained: Explained): Sighting[] {
  // A delay that no replay repeats was the machine's.
  const isShown = (mismatch: Mismatch): boolean =>
    explained.has(mismatch) && (mismatch.stalledMs === 0 || explained.get(mismatch)?.causes.length !== 0);
  const isOwnMatter = (mismatch: Mismatch): boolean =>
    isShown(mismatch) && excuseOf(mismatch, explained, hosts) !== 'consequence';
  const lasts = failures.map(({ process, recent }) => ({ process, last: recent.find(isOwnMatter) }));
  return mismatches.flatMap((mismatch) => {
    const explanation = explained.get(mismatch);
    if (!explanation || !isShown(mismatch)) return [];
    const failed = lasts.flatMap(({ process, last }) => (last === mismatch ? process : []));
    return {
      ...sightingOf(mismatch, hosts, explanation),
      excuse: excuseOf(mismatch, explained, hosts),
      failures: failed,
    };
  });
}

function excuseOf(mismatch: Mismatch, explained: Explained, hosts: readonly ComparedHost[]): Fold | undefined {
  const namesIn = (each: Mismatch): string[] => explained.get(each)?.causes.map(({ name }) => name) ?? [];
  const seen = (each: Mismatch): Sighting => sightingOf(each, hosts, explained.get(each) as Explanation);
  const isOther = (each: Mismatch): boolean => each.shape !== mismatch.shape && explained.has(each);
  const own = namesIn(mismatch);
  if (mismatch.answered === mismatch.count) return LOOKS.includes(mismatch.call) ? 'readiness-bits' : 'overwritten';
  if (own.length === 0 && mismatch.isPorted) return 'ported';
  const follows = mismatch.follows.filter(isOther);
  const known = follows.flatMap(namesIn);
  if (follows.length > 0 && own.every((name) => known.includes(name))) return 'consequence';
  // The same cause has shown on this socket before, in a finding that is open and no less harmful.
  const covers = (each: Mismatch): boolean =>
    namesIn(each).some((name) => own.includes(name)) &&
    each.answered < each.count &&
    foldOf(seen(each)) === undefined &&
    HARMS.indexOf(harmOf(seen(each))) <= HARMS.indexOf(harmOf(seen(mismatch)));
  return mismatch.earlier.filter(isOther).some(covers) ? 'consequence' : undefined;
}

function whereabouts(
  { name, kernel }: ComparedHost,
  site: Site | undefined,
): Pick<Sighting, 'platform' | 'host' | 'process' | 'origin'> {
  const { process, origin } = site ?? {};
  const [first, ...callers] = origin?.frames ?? [];
  return {
    ...{ platform: kernel.personality.name, host: name, process },
    origin: origin && { ...first, owner: origin.owner, runtime: origin.runtime, callers },
  };
}

function sightingOf(mismatch: Mismatch, hosts: readonly ComparedHost[], explanation: Explanation): Sighting {
  const { call, option, address, result, count, isOnStream, waitedMs, stalledMs } = mismatch;
  const seen = { call, option, address, result, count, isOnStream, waitedMs, stalledMs };
  const host = hosts[mismatch.host];
  const { findings, platform } = host.auditor;
  const isBorrowed = findings.needsPort.has(call === 'epoll_wait' ? 'epoll' : call);
  const causes = explanation.causes.map((cause) =>
    findings.needsPort.has(cause.name) ? asLacking(cause, platform) : cause,
  );
  return { kind: 'difference', ...whereabouts(host, mismatch.site), ...seen, ...explanation, causes, isBorrowed };
}

function sightingOfNeed(
  { feature, call, site, handling, isRefused, excess, count }: Need,
  host: ComparedHost,
): Sighting {
  const common = { ...whereabouts(host, site), feature, call, isRefused, count };
  if (!excess) return { kind: 'needsPort', ...common, handling: handling ?? 'carried out as on Linux', causes: [] };
  const result = `a path of ${excess.size} bytes does not fit ${feature}`;
  const causes = [pathLimitOf(host.auditor.platform, host.linux)];
  return { kind: 'limit', ...common, address: excess.address, result, onLinux: 'it fits', handling, causes };
}
