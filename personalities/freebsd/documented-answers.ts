// Where `freebsd` parts from `freebsd-14`, outside TCP and streams: a manual is explicit, or the source of 14.2 differs.
import type { QuirkTable } from '../../core/personality/build.js';

export const documentedAnswers = {} satisfies QuirkTable;
