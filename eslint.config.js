import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const PLATFORMS = ['linux', 'freebsd', 'darwin', 'macos', 'solaris', 'illumos', 'mvs', 'netcon'];
const NODE_ONLY = { regex: '^(node:|koffi$)', message: 'This layer also runs in a browser.' };
/** Fields are assigned and not declared (tsconfig.json), so that V8 can track their types. */
const UNSET_FIELD = {
  selector: 'PropertyDefinition[value=null][readonly!=true][declare!=true] > * > TSUnionType > TSUndefinedKeyword',
  message: 'Write "= undefined", or the object changes its shape when the field is first set.',
};

/** Imports run one way: cli → porting, bridges → personalities → core. */
function layer(folder, above, ...more) {
  const upwards = {
    regex: `^(\\.\\./)+(${above.join('|')})[/.]`,
    message: `${folder}/ may not import a higher layer.`,
  };
  return { files: [`${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [upwards, ...more] }] } };
}

export default defineConfig(
  { ignores: ['dist', 'site/', 'test/fixtures'] },
  js.configs.recommended,
  typescript.configs.strict,
  { languageOptions: { globals: globals.node } },
  { files: ['scripts/site/assets/*', 'test/site/*'], languageOptions: { globals: globals.browser } },
  {
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      // Steps return `void | Failure`, and overloads that differ in their result are documented one by one.
      '@typescript-eslint/no-invalid-void-type': 'off',
      '@typescript-eslint/unified-signatures': 'off',
    },
  },
  {
    files: ['**/*.ts'],
    ignores: ['examples/**', 'scripts/site/assets/*'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['personalities/**'],
    rules: { 'no-restricted-syntax': ['error', UNSET_FIELD] },
  },
  layer('core', ['personalities', 'porting', 'bridges', 'cli', 'index'], NODE_ONLY),
  layer('personalities', ['porting', 'bridges', 'cli', 'index'], NODE_ONLY),
  layer('porting', ['bridges', 'cli']),
  layer('bridges', ['porting', 'cli']),
  {
    files: ['core/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        'process',
        'Buffer',
        'Date',
        'performance',
        'crypto',
        'console',
        'setTimeout',
        'setImmediate',
      ],
      'no-warning-comments': ['error', { terms: PLATFORMS, location: 'anywhere' }],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
      'no-restricted-syntax': [
        'error',
        UNSET_FIELD,
        {
          selector: `Literal[value=/${PLATFORMS.join('|')}/i]`,
          message: 'The core asks which behaviour applies, never which platform.',
        },
      ],
    },
  },
);
