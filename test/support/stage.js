import { toPersonality } from '#dist/personalities/registry.js';
import { openStage } from '#dist/porting/stage.js';

/**
 * `os` at 10.0.0.1 and fd00::1, and a linux-6 `peer` at 10.0.0.2 and fd00::2, on a network that ends with the test.
 * `c` is short for `os.constants`.
 */
export function stage(t, personality = 'linux-6', { peer = 'linux-6', ...network } = {}) {
  const opened = openStage({ personality: toPersonality(personality), peer: toPersonality(peer), network });
  t.teardown(() => opened.network.close());
  return { ...opened, c: opened.os.constants };
}
