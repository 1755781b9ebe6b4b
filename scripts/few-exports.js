// A step of the bundler. Nine in ten of the library's exports are there only so that a test can import any source file,
// and Node pays for each at every start. Those go behind one function, which the files that stand for the sources call.
const RE_EXPORT = /^export \{ (.*) \} from "((?:\.\.\/)+library\.js)";$/m;
const FROM_LIBRARY = /^(?:import|export) \{ (.*) \} from "[./]+library\.js";$/gm;
/** As `constant-bindings.js` writes it. */
const EXPORT = /^const \$\$(\S+) = (\S+);\nexport .*$/gm;

/** Each is a name in the library, and the one that it is given. */
const pairsOf = (list) =>
  list
    .split(', ')
    .map((each) => each.split(' as '))
    .map(([from, to = from]) => [from, to]);

function fromInternals(_line, list, library) {
  const names = pairsOf(list).map(([from, to]) => `${from}: ${to}`);
  return `import { internals } from "${library}"; export const { ${names.join(', ')} } = internals();`;
}

/** @param onlyForTests matches the names of those files */
export const fewExports = (onlyForTests) => ({
  name: 'few-exports',
  generateBundle(_options, bundle) {
    const chunks = Object.values(bundle).filter(({ code }) => code);
    for (const chunk of chunks.filter(({ fileName }) => onlyForTests.test(fileName))) {
      chunk.code = chunk.code.replace(RE_EXPORT, fromInternals);
    }
    const lists = chunks.flatMap(({ code }) => [...code.matchAll(FROM_LIBRARY)].map(([, list]) => list));
    const needed = new Set(lists.flatMap(pairsOf).map(([name]) => name));
    const library = bundle['library.js'];
    const all = [...library.code.matchAll(EXPORT)].map(([, name, local]) => `${name}: ${local}`);
    // Every line stays where it is, so the source map still holds.
    library.code = library.code
      .replace(EXPORT, (line, name) => (needed.has(name) ? line : '\n'))
      .replace(
        '//# sourceMappingURL',
        (rest) => `let $$all; export const internals = () => ($$all ??= { ${all.join(', ')} });\n${rest}`,
      );
  },
});
