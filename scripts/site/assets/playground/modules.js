// Evaluates the scenario's text, and the files that it may import, anew for each run.
import { parse } from '@babel/parser';
import { transform } from 'sucrase';
import * as polysock from '#dist/index.js';
import { syntaxError } from '#dist/porting/slips.js';
import { messageOf } from '#dist/porting/text.js';
import { placeIn } from '#dist/porting/trace/call.js';

export const FILE = 'scenario.ts';

const compiled = new Map();

/** Every line stays where it was. Only the scenario itself may await at its top level. */
function compile(file, text) {
  if (compiled.has(file)) return compiled.get(file);
  try {
    parse(text, { sourceType: 'unambiguous', plugins: ['typescript'] });
  } catch (error) {
    throw syntaxError(file, error);
  }
  const { code } = transform(text, { transforms: ['typescript', 'imports'], disableESTransforms: true });
  const head = `${file === FILE ? 'async ' : ''}function (exports, require, module)`;
  compiled.set(file, (0, eval)(`(${head} {${code}\n})\n//# sourceURL=${file}`));
  return compiled.get(file);
}

export const locateIn = (files) => (stack) => placeIn(stack, (file) => Object.hasOwn(files, file));

/** @param files texts by path */
export async function loadFresh(files) {
  function require(name) {
    if (name === 'polysock') return polysock;
    const file = name.replace(/^\.\//, '').replace(/\.js$/, '.ts');
    if (file === FILE || !Object.hasOwn(files, file)) throw new Error(`${name} cannot be imported in the playground.`);
    const exports = {};
    compile(file, files[file])(exports, require);
    return exports;
  }
  const body = compile(FILE, files[FILE]);
  const module = { exports: {} };
  try {
    await body(module.exports, require, module);
  } catch (error) {
    const place = locateIn(files)(error?.stack);
    const kind = error instanceof Error && !['Error', 'UsageError'].includes(error.name) ? `${error.name}: ` : '';
    throw new Error(`${place ? `${place.file}:${place.line}` : FILE}: ${kind}${messageOf(error)}`, { cause: error });
  }
  return typeof module.exports === 'function' ? { default: module.exports, ...module.exports } : module.exports;
}
