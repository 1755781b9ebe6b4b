/**
 * Makes one test for each personality from one function. It works with AVA and with `node:test`.
 *
 * @module polysock/testing
 */
import { z } from 'zod';
import { UsageError } from '../core/base/errors.js';
import { validate } from '../core/base/validate.js';
import type { Personality } from '../core/kernel/personality.js';
import { NETWORK_OPTIONS, type NetworkOptions } from '../core/network/network.js';
import type { Scenario } from '../core/network/scenario.js';
import { personalityNames, toPersonality } from '../personalities/registry.js';
import { isPersonality } from './node/platforms.js';
import { fileSources } from './node/source.js';
import { nodeSurroundings } from './node/surroundings.js';
import { showPicks, singlePicks, withPicks } from './races.js';
import { outcomeDetails } from './report/findings.js';
import { DEFAULT_PEER, DEFAULT_PLATFORMS, runVirtually } from './stage.js';

/** What {@link testOnPlatforms} takes after the function. */
export interface PlatformTestOptions {
  /** Names or personalities, or `'all'`. By default linux, freebsd, darwin, solaris and mvs. */
  as?: readonly (string | Personality)[] | 'all';
  /** The personality of the second host. By default linux-6. */
  peer?: string | Personality;
  /** The seed (by default 1) and the faults of the network. */
  network?: NetworkOptions;
  /** Real milliseconds after which a test that still runs fails. Default 60,000. */
  timeout?: number;
  /** Whether to declare one more test for each other answer that a platform allows in a race. */
  races?: boolean;
}

const DEFAULT_TIMEOUT_MS = 60_000;
const PERSONALITY = z.custom((value) => typeof value === 'string' || isPersonality(value), 'expected a personality');
const OPTIONS = z
  .strictObject({
    as: z.union([z.literal('all'), z.array(PERSONALITY).min(1)], 'expected "all" or an array of personalities'),
    peer: PERSONALITY,
    network: NETWORK_OPTIONS,
    timeout: z.number().positive(),
    races: z.boolean(),
  })
  .partial();

/**
 * Declares a test for each platform, titled `title (as name)`. Each gets a fresh network, which is closed afterwards.
 * A test that would wait for ever fails at once, and says who waits in which call.
 *
 * @param test the `test` function of AVA or of `node:test`, or a variant such as `test.serial`
 * @param title what the tests show
 * @param body is given what a scenario is given, and then the test runner's own context
 * @param options the platforms and the network
 * @typeParam Context what the test runner passes to a test
 */
export function testOnPlatforms<Context>(
  test: (title: string, run: (context: Context) => Promise<void>) => unknown,
  title: string,
  body: (scenario: Scenario, context: Context) => unknown,
  options: PlatformTestOptions = {},
): void {
  if (typeof test !== 'function' || typeof title !== 'string' || typeof body !== 'function') {
    throw new UsageError("testOnPlatforms takes the runner's test function, a title and a function.");
  }
  validate('test', OPTIONS, options);
  const { as = DEFAULT_PLATFORMS, network, timeout: timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const peer = toPersonality(options.peer ?? DEFAULT_PEER);
  const platforms = [...new Set((as === 'all' ? personalityNames() : as).map(toPersonality))];
  const cases = platforms.flatMap((usual) => [
    { name: usual.name, personality: usual },
    ...(options.races ? singlePicks(usual) : []).map((picks) => ({
      name: `${usual.name}, ${showPicks(picks)}`,
      personality: withPicks(usual, picks),
    })),
  ]);
  for (const { name, personality } of cases) {
    test(`${title} (as ${name})`, async (context) => {
      // The runner must get the very error that was thrown, since it may be one of its own assertions.
      const thrown: unknown[] = [];
      const scenario = (stage: Scenario): Promise<unknown> =>
        (async () => void (await body(stage, context)))().catch((error) => void thrown.push(error));
      const setting = { personality, peer, network, timeoutMs, surroundings: nodeSurroundings };
      const { outcome } = await runVirtually(scenario, setting);
      if (outcome.status === 'blocked') {
        throw new Error(`Blocked as ${name}: ${outcomeDetails(outcome, fileSources).join('; ')}`);
      }
      if (thrown.length > 0) throw thrown[0];
    });
  }
}
