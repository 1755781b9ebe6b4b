import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { importsRunDown } from './scripts/layers.js';

const PLATFORMS = ['linux', 'freebsd', 'darwin', 'macos', 'solaris', 'illumos', 'mvs', 'netcon'];
const NODE_ONLY = { regex: '^(node:|koffi$)', message: 'This layer also runs in a browser.' };
/** Fields are assigned and not declared (tsconfig.json), so that V8 can track their types. */
const UNSET_FIELD = {
  selector: 'PropertyDefinition[value=null][readonly!=true][declare!=true] > * > TSUnionType > TSUndefinedKeyword',
  message: 'Write "= undefined", or the object changes its shape when the field is first set.',
};

export default defineConfig(
  { ignores: ['dist', 'site/', 'test/fixtures'] },
  js.configs.recommended,
  typescript.configs.strict,
  { languageOptions: { globals: globals.node } },
  { files: ['scripts/site/assets/**', 'test/site/*'], languageOptions: { globals: globals.browser } },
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
    ignores: ['examples/**', 'scripts/site/assets/**'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['personalities/**'],
    rules: { 'no-restricted-syntax': ['error', UNSET_FIELD] },
  },
  {
    files: ['*.ts', '{core,personalities,porting,bridges,cli}/**'],
    plugins: { layers: { rules: { 'imports-run-down': importsRunDown } } },
    rules: { 'layers/imports-run-down': 'error' },
  },
  {
    files: ['core/**', 'personalities/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [NODE_ONLY] }] },
  },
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
