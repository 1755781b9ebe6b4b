import { INTERRUPTED, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../../core/base/step.js';

/**
 * Goes on from the outcome of a step to another step, which may wait in its turn.
 * @param end takes the place of `next` when a time limit or a signal ends the first
 * @param isRestartable false if the call has done something already
 */
export function andThen<T, U>(
  step: Step<T>,
  next: (outcome: Outcome<T>) => Step<U>,
  end: (outcome: Outcome<T>, isLate: boolean) => Outcome<U>,
  isRestartable = true,
): Step<U> {
  if (!(step instanceof Wait)) return next(step);
  const { timedOut, interrupted } = step.terms;
  return new Wait(step.queues, () => andThen(step.retry(), next, end, isRestartable), {
    ...step.terms,
    timedOut: () => end(timedOut?.() ?? WOULD_BLOCK, true),
    interrupted: interrupted || !isRestartable ? () => end(interrupted?.() ?? INTERRUPTED, false) : undefined,
  });
}
