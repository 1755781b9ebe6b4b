import { definePersonality } from 'polysock';
import { defineExtension, defineQuirk } from 'polysock/extend';
import { stage } from '../support/stage.js';

export * from '../support/kit.js';

export const extended = (definition, parent = 'freebsd', rest = {}) =>
  definePersonality({ name: 'mine', extends: parent, extensions: [defineExtension(definition)], ...rest });

/** A stage with the extension on both hosts. */
export function stageWith(t, ...parameters) {
  const personality = extended(...parameters);
  return stage(t, personality, { peer: personality });
}

export const someQuirk = (changes) =>
  defineQuirk({ id: 'mine', summary: 'Which', answers: ['a', 'b'], portable: 'Ask.', probe() {}, ...changes });
