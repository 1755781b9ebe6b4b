import { inspect } from 'node:util';
import { openStage } from '#dist/porting/stage.js';
import { getPersonality, NotOnPlatformError, NotReproducedError, personalityNames, SocketError } from 'polysock';

/** With `linux-6` first, because most probes show their answer there. */
export const PERSONALITIES = [...new Set(['linux-6', ...personalityNames()])].map((name) => getPersonality(name));

/** Longer than any timer of any platform. */
const LONGEST_PROBE_MS = 7 * 24 * 3600 * 1000;

/**
 * Runs a probe, and tells how it ended.
 * @returns {Promise<{ ending: 'returned' | 'refused' | 'stuck' | 'crashed', shown: string }>} `refused`
 *   if a call that it relies on failed or is missing
 */
export async function runProbe(quirk, personality) {
  const stage = openStage({ personality, peer: getPersonality('linux-6') });
  const stuck = stage.network.sleep(LONGEST_PROBE_MS).then(() => ({ ending: 'stuck', shown: 'it never ends' }));
  const returned = async () => ({ ending: 'returned', shown: inspect(await quirk.probe(stage), { depth: null }) });
  try {
    return await Promise.race([returned().catch(endingOf), stuck]);
  } finally {
    stage.network.close();
  }
}

function endingOf(error) {
  if (error instanceof SocketError) return { ending: 'refused', shown: `${error.syscall} fails with ${error.code}` };
  const isLacking = error instanceof NotOnPlatformError || error instanceof NotReproducedError;
  return isLacking ? { ending: 'refused', shown: `no ${error.feature}` } : { ending: 'crashed', shown: error.stack };
}
