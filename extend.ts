/**
 * What a package needs to add quirks, calls and socket types of its own. Start with {@link defineExtension}.
 *
 * @module polysock/extend
 */
export { citing } from './core/base/evidence.js';
export { fail, Failure, mapStep } from './core/base/step.js';
export { attempt } from './core/probing/kit.js';
export { checker, defineChecks } from './core/quirks/checks.js';
export { defineQuirk } from './core/quirks/quirk.js';
export { decide, defineCell, defineTable } from './core/quirks/table.js';
export { defineExtension } from './personalities/shared/extension/index.js';

export type { ErrorCode, Outcome, Question, Step, Wait } from './core/base/step.js';
export type { Probed, ProbedHost, ProbedNetwork, SeenPacket, Stage } from './core/probing/stage.js';
export type { Check, CheckList, CheckListDefinition } from './core/quirks/checks.js';
export type { Answerer, Quirk, QuirkDefinition, Steps } from './core/quirks/quirk.js';
export type { Cell, CellDefinition, Cells } from './core/quirks/table.js';
export type * from './personalities/shared/extension/api.js';
