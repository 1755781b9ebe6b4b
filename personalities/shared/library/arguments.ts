// What a C compiler would check in a call to a library function.
import { UsageError } from '../../../core/base/errors.js';

export function textArgument(call: string, value: unknown): string {
  if (typeof value !== 'string') throw new UsageError(`${call} takes text, not ${typeof value}.`);
  return value;
}

export function integerArgument(call: string, value: unknown): number {
  if (!Number.isInteger(value)) throw new UsageError(`${call} takes a whole number.`);
  return value as number;
}
