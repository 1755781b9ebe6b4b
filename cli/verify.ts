// `polysock verify`: runs each quirk's probe on the real kernel and on a personality, and lists the disagreements.
import { spawnSync } from 'node:child_process';
import { release } from 'node:os';
import { canBeOtherUsers, canMakeNamespaces, nativeStage } from '../bridges/native/index.js';
import { unknownName, UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { getPersonality } from '../personalities/registry.js';
import { quirksOf } from '../porting/catalog.js';
import { execute, type Surroundings } from '../porting/execute.js';
import { showJson } from '../porting/json.js';
import { nodeSurroundings } from '../porting/node/surroundings.js';
import { essenceOf, type Outcome, type Run, sameOutcome } from '../porting/outcome.js';
import { DEFAULT_PEER, runVirtually } from '../porting/stage.js';
import { counted } from '../porting/text.js';
import { nativeModel, platformNamed } from './platforms.js';
import { colours, print, printJson, table, wrap } from './terminal.js';

const TIMEOUT_MS = 60_000;
/** A busy machine can make a probe miss a deadline, so a disagreement counts only if it comes every time. */
const TRIES = 3;
const NEEDS_OTHER_USERS = 'It acts as a second user, which only real root can.';
const UNSHARE = ['--map-root-user', '--net'];
const UNSHARED = 'POLYSOCK_UNSHARED';

/** What a real kernel will still do cannot be known, so only the time limit ends a wait. */
const patient: Surroundings = { ...nodeSurroundings, poll: (look) => nodeSurroundings.poll(() => look(false)) };

type Verdict = { readonly id: string } & (
  | { readonly status: 'skipped'; readonly reason: string }
  | { readonly status: 'agree' | 'differ'; readonly tries: number; readonly native: Outcome; readonly model: Outcome }
);

interface VerifyJson {
  kernel: string;
  personality: string;
  agree: boolean;
  probes: Verdict[];
}

export async function verify(ids: readonly string[], flags: { as?: string; json?: boolean }): Promise<void> {
  const { personality } = await (flags.as === undefined ? nativeModel() : platformNamed(flags.as));
  if (!personality) throw new UsageError('verify compares native with a personality. Name one, as in --as linux.');
  const quirks = chosen(personality, ids);
  if (!canMakeNamespaces()) return startAgainUnshared();
  const verdicts: Verdict[] = [];
  for (const quirk of quirks) verdicts.push(await judge(quirk, personality));
  const agree = verdicts.every(({ status }) => status !== 'differ');
  if (flags.json)
    printJson({ kernel: release(), personality: personality.name, agree, probes: verdicts } satisfies VerifyJson);
  else report(personality.name, verdicts);
  process.exitCode = agree ? 0 : 1;
}

/** @param ids whole ids, or pieces of them. A table stands for its cells, and a compound for its parts. */
function chosen(personality: Personality, ids: readonly string[]): Quirk[] {
  const { compounds, wholes } = personality.index;
  const quirks = quirksOf([personality]);
  const namesOf = ({ id, table }: Quirk): string[] => [id, table ?? id, wholes.get(id)?.id ?? id];
  const wanted = ids.flatMap((given) => {
    const exact = quirks.filter(({ id }) => id === given || wholes.get(id)?.id === given);
    const matches =
      exact.length > 0 ? exact : quirks.filter((quirk) => namesOf(quirk).some((name) => name.includes(given)));
    if (matches.length === 0) throw unknownName('quirk', given, [...quirks.map(({ id }) => id), ...compounds.keys()]);
    return matches;
  });
  return ids.length === 0 ? quirks : quirks.filter((quirk) => wanted.includes(quirk));
}

/** A process with threads, as Node is, cannot enter a user namespace. A new one can start in it. */
function startAgainUnshared(): void {
  if (process.env[UNSHARED] || spawnSync('unshare', [...UNSHARE, 'true']).status !== 0) {
    throw new UsageError(
      'verify needs network namespaces of its own. Run it as root, or where "unshare --map-root-user --net" works.',
    );
  }
  const env = { ...process.env, [UNSHARED]: '1' };
  process.exitCode = spawnSync('unshare', [...UNSHARE, ...process.argv], { stdio: 'inherit', env }).status ?? 1;
}

async function judge({ id, probe, virtualOnly }: Quirk, personality: Personality): Promise<Verdict> {
  if (virtualOnly) return { id, status: 'skipped', reason: virtualOnly };
  const peer = getPersonality(DEFAULT_PEER);
  const setting = { personality, peer, surroundings: nodeSurroundings, timeoutMs: TIMEOUT_MS };
  const { outcome: model } = await runVirtually(probe, setting);
  for (let tries = 1; ; tries++) {
    const { outcome: native, hasOtherUser } = await runNatively(probe);
    if (hasOtherUser && !canBeOtherUsers()) return { id, status: 'skipped', reason: NEEDS_OTHER_USERS };
    // A probe that fails alike on both has shown nothing.
    if (native.status === 'returned' && sameOutcome(native, model))
      return { id, status: 'agree', tries, native, model };
    if (tries === TRIES || native.status === 'blocked') return { id, status: 'differ', tries, native, model };
  }
}

async function runNatively(probe: Quirk['probe']): Promise<Pick<Run, 'outcome'> & { hasOtherUser: boolean }> {
  const stage = nativeStage();
  let hasOtherUser = false;
  for (const { host } of [stage.os, stage.peer]) {
    const spawn = host.spawn.bind(host);
    host.spawn = (options) => {
      hasOtherUser ||= Boolean(options?.uid);
      return spawn(options);
    };
  }
  const { outcome } = await execute(probe, stage, patient, TIMEOUT_MS);
  return { outcome, hasOtherUser };
}

function show(outcome: Outcome): string {
  return outcome.status === 'returned' ? showJson(outcome.value) : String(essenceOf(outcome));
}

function report(name: string, verdicts: readonly Verdict[]): void {
  const skipped = new Map<string, string[]>();
  const late: string[] = [];
  for (const verdict of verdicts) {
    if (verdict.status === 'skipped') {
      skipped.set(verdict.reason, [...(skipped.get(verdict.reason) ?? []), verdict.id]);
    } else if (verdict.status === 'differ') {
      const rows = [
        ['native', show(verdict.native)],
        [name, show(verdict.model)],
      ];
      print([...wrap({ text: verdict.id, paint: colours.red }), ...table(rows, 2), '']);
    } else if (verdict.tries > 1) late.push(verdict.id);
  }
  for (const [reason, ids] of skipped) print([...wrap(`Skipped. ${reason}`), ...wrap(ids.join(', '), 2), '']);
  if (late.length > 0) print([...wrap('Agreed only on a later try:'), ...wrap(late.join(', '), 2), '']);
  const count = (status: Verdict['status']): number => verdicts.filter((verdict) => verdict.status === status).length;
  const totals = `${count('agree')} agree, ${count('differ')} differ, ${count('skipped')} skipped`;
  print(wrap(`${counted(verdicts.length, 'probe')} as ${name} and on Linux ${release()}: ${totals}.`));
}
