// The shape of a blueprint that no compiler may have seen. The built-in ones are spared this, which takes longer than
// building them, and a test puts them through it.
import { z } from 'zod';
import { EVIDENCE_KINDS } from '../base/evidence.js';
import { lazily } from '../base/lazily.js';
import { validate } from '../base/validate.js';
import type { Blueprint } from './build.js';

const blueprintSchema = lazily(() => {
  const evidence = z.strictObject({ kind: z.enum(EVIDENCE_KINDS), citation: z.string().min(1) });
  const fact = z.strictObject({ value: z.unknown(), evidence });
  const numbers = z.record(z.string(), z.int());
  const changedNumbers = z.record(z.string(), z.int().nullable());
  const fourOrEight = z.literal([4, 8]);
  const table = z.record(z.string(), fact.nullable()).optional();
  const STATED = `expected a value, or { value, evidence: { kind, citation } } with a kind of ${EVIDENCE_KINDS.join(', ')}`;
  const bare = [z.boolean(), z.string(), z.number(), z.array(z.string())] as const;
  // Facts come first: a union tries its options in turn, and each miss costs an error object.
  const statement = z.union([fact, ...bare], STATED);
  const stated = z.record(z.string(), statement).optional();

  const abiSchema = z.strictObject({
    errno: numbers,
    signals: numbers,
    constants: numbers,
    layout: z.strictObject({
      byteOrder: z.enum(['little', 'big']),
      longSize: fourOrEight,
      sockaddrHasLength: z.boolean(),
      sockaddrIn6Size: z.int().min(28),
      microsecondsSize: fourOrEight.optional(),
      cmsgLengthSize: fourOrEight,
      cmsgAlignment: fourOrEight,
    }),
    declarations: z.strictObject({ value: z.instanceof(Function), evidence }).optional(),
    system: z.looseObject({ name: z.string() }).optional(),
    evidence,
  });

  return z.strictObject({
    name: z.string().regex(/^[a-z0-9][a-z0-9._-]{0,63}$/i, 'use up to 64 letters, digits, dots and hyphens'),
    description: z.string().optional(),
    notes: z.looseObject({ basis: z.string() }).optional(),
    extends: z.unknown().optional(),
    releaseOf: z.unknown().optional(),
    abi: abiSchema
      .extend({ errno: changedNumbers, signals: changedNumbers, constants: changedNumbers })
      .partial()
      .optional(),
    limits: stated,
    quirks: stated,
    races: z.record(z.string(), z.array(statement)).optional(),
    options: table,
    ioctls: table,
    controls: table,
    errors: table,
    settings: z.record(z.string(), z.instanceof(z.ZodType)).optional(),
    lacks: z.array(z.string()).optional(),
    extensions: z.array(z.looseObject({})).optional(),
  });
});

/** The blueprint's schema has checked the thousand numbers already. */
const wholeAbiSchema = lazily(() => {
  const given = z.object({});
  return z.object({ errno: given, signals: given, constants: given, layout: given, evidence: given });
});

export function checkBlueprint(blueprint: Blueprint, hasParent: boolean): void {
  validate('personality', blueprintSchema(), blueprint);
  if (!hasParent && blueprint.abi) validate('personality abi', wholeAbiSchema(), blueprint.abi);
}
