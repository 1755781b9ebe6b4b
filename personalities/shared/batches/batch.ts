import { Failure, INTERRUPTED, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../../core/base/step.js';

interface BatchRules<T> {
  /** Whether to stop after this result, although more were asked for. */
  isLast?(result: T, index: number): boolean;
  /** Hears of a failure that is not reported, because results came before it. */
  onHiddenFailure?(failure: Failure): void;
}

/** Runs up to `count` steps in turn, as `sendmmsg` and `recvmmsg` do. It fails only if the first one does. */
export function batch<T>(count: number, start: (index: number) => Step<T>, rules: BatchRules<T> = {}): Step<T[]> {
  const results: T[] = [];

  const end = (outcome: Outcome<T>): Outcome<T[]> => {
    if (!(outcome instanceof Failure)) return [...results, outcome];
    if (results.length === 0) return outcome;
    rules.onHiddenFailure?.(outcome);
    return results;
  };

  const wait = (step: Wait<T>): Wait<T[]> => {
    const { timedOut, interrupted } = step.terms;
    const mayRestart = !interrupted && results.length === 0;
    return new Wait(step.queues, () => goOn(step.retry()), {
      ...step.terms,
      timedOut: () => end(timedOut ? timedOut() : WOULD_BLOCK),
      interrupted: mayRestart ? undefined : () => end(interrupted ? interrupted() : INTERRUPTED),
    });
  };

  const goOn = (first: Step<T>): Step<T[]> => {
    for (let step = first; ; step = start(results.length)) {
      if (step instanceof Wait) return wait(step);
      if (step instanceof Failure || results.length + 1 === count || rules.isLast?.(step, results.length)) {
        return end(step);
      }
      results.push(step);
    }
  };

  return count > 0 ? goOn(start(0)) : [];
}
