// Runs a script on a personality.
import type { Personality } from '../../core/kernel/personality.js';
import { Network } from '../../index.js';
import { openStage } from '../stage.js';
import { type Dialect, dialectOf } from './dialect.js';
import { needsLink, perform, type ScriptStage } from './performance.js';

export interface ModelRun {
  /** Decides the ports and sequence numbers that the personality draws. */
  readonly seed?: number;
  /** The user that its process runs as. By default root. */
  readonly uid?: number;
  /** Ends the run early, after a line with this result. */
  readonly isLast?: (result: string, at: number) => boolean;
  /** Hears each quirk that is asked. */
  readonly onAsk?: (question: { readonly id: string }) => void;
}

function stageFor(personality: Personality, lines: readonly string[], { seed = 1, uid, onAsk }: ModelRun): ScriptStage {
  if (needsLink(lines)) {
    const stage = openStage({ personality, peer: personality, network: { seed } });
    for (const { host } of [stage.os, stage.peer]) host.kernel.onAsk = onAsk;
    return stage;
  }
  const network = new Network({ seed });
  const os = network.addHost({ personality }).spawn({ uid });
  os.host.kernel.onAsk = onAsk;
  return { os, network };
}

/** @returns the result of each line */
export async function onModel(
  personality: Personality,
  lines: readonly string[],
  run: ModelRun = {},
): Promise<string[]> {
  return (await perform(lines, stageFor(personality, lines, run), run.isLast)).results;
}

export function dialectOfModel(personality: Personality): Dialect {
  const { os, network } = stageFor(personality, [], {});
  network.close();
  const dialect = dialectOf(os);
  // The 4.3BSD msghdr has no control messages, whatever constants the headers define.
  const hasControl = personality.quirks['msghdr-flavour'].value !== 'msg_accrights';
  return { has: (name) => dialect.has(name) && (hasControl || name !== 'SCM_RIGHTS') };
}

/** The quirks that the last line of a script asks, with the look at every descriptor that follows it. */
export async function askedByLast(
  personality: Personality,
  lines: readonly string[],
  run: ModelRun = {},
): Promise<string[]> {
  const asked = new Set<string>();
  let isClosing = false;
  await onModel(personality, lines, {
    ...run,
    onAsk: ({ id }) => void (isClosing || asked.add(id)),
    isLast(_result, at) {
      isClosing = at === lines.length - 1;
      if (!isClosing) asked.clear();
      return isClosing;
    },
  });
  return [...asked];
}
