import { UsageError } from '../core/base/errors.js';
import { showPlace, type Sources } from './report/findings.js';
import type { Result } from './subject.js';
import { messageOf } from './text.js';

/** @param error from a parser, whose messages end in `(line:column)` */
export function syntaxError(path: string, error: unknown): UsageError {
  const [, message, line] = /^(.*?)(?: \((\d+):\d+\))?$/s.exec(messageOf(error)) ?? [];
  return new UsageError(`${path}${line ? `:${line}` : ''}: Syntax error: ${message}`);
}

/** A scenario that is itself at fault must not pass for one on which the platforms agree, nor for a finding. */
export function checkForSlips(name: string, results: readonly Result[], sources: Sources): void {
  const ran = results.filter(({ run }) => run.outcome.status !== 'unsupported');
  const slips = ran.flatMap(({ platform, run: { outcome } }) =>
    outcome.status === 'threw' && outcome.slip ? [{ platform, ...outcome }] : [],
  );
  const isEverywhere = slips.length === ran.length;
  const first = slips.find(({ slip }) => isEverywhere || slip === 'certain');
  if (!first) return;
  const { platform, error, place } = first;
  const where = `${place ? showPlace(place, sources) : name}${isEverywhere ? '' : `, as ${platform.name}`}`;
  const message = `${where}: ${error.code === 'UsageError' ? '' : `${error.code}: `}${error.message}`;
  const [, exportName] = /#([^#/.]+)$/.exec(name) ?? [];
  const mayBeHelper = exportName && ran.every(({ run }) => run.callCount === 0);
  throw new UsageError(mayBeHelper ? `${message} (${exportName} is exported, so it was run as a scenario)` : message);
}
