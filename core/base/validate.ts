import { z } from 'zod';
import { unknownName, UsageError } from './errors.js';

/** Checks configuration against its schema, and reports the first fault in one line. */
export function validate<S extends z.ZodType>(subject: string, schema: S, input: unknown): z.output<S> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  if (issue.code === 'unrecognized_keys' && issue.path.length === 0 && schema instanceof z.ZodObject) {
    throw unknownName(`${subject} option`, issue.keys[0], Object.keys(schema.shape));
  }
  const place = issue.path.length > 0 ? ` ${issue.path.map(String).join('.')}` : '';
  throw new UsageError(`Bad ${subject}${place}: ${issue.message}.`);
}
