import type { Personality } from '../core/kernel/personality.js';

/** Builds a personality when it is first asked for, so that a program pays only for those that it uses. */
export function builtIn(build: () => Personality): () => Personality {
  let personality: Personality | undefined;
  return () => (personality ??= build());
}
