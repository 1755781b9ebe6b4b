import test from 'ava';
import { folderWith, polysock, unwrapped } from '../support/cli.js';

const BODY = "({ os }) => {\n  const word = 'größe';\n  return word + os.host.address;\n};\n";
const MODULE = `export default ${BODY}`;

test.serial('scenario files are read as people save them', async (t) => {
  const files = {
    'crlf.ts': MODULE.replace('{ os })', '{ os }: any)').replaceAll('\n', '\r\n'),
    'bom.mjs': `\ufeff${MODULE}`,
    'utf16.js': Buffer.from(`\ufeff${MODULE}`, 'utf16le'),
    'with spaces #1/100% é.ts': MODULE,
    'common.js': `module.exports = ${BODY}`,
    'common.cjs': `\ufeffrequire('polysock');\r\nexports.default = require('./common.js');`,
    'typed/package.json': '{ "type": "commonjs" }',
    'typed/imports.ts': `import { Scenario } from 'polysock';
      import inner from '../crlf.js';
      enum Kind { Only }
      export default (scenario: Scenario, _kind = Kind.Only) => inner(scenario);`,
  };
  const names = Object.keys(files).filter((name) => !name.endsWith('.json'));
  const cwd = folderWith(t, files);
  const { stdout, stderr } = await polysock(['compare', '--json', '--as', 'linux', ...names], { cwd });
  t.is(stderr, '');
  t.deepEqual(
    JSON.parse(stdout).map(({ scenario, results }) => [scenario, results.linux.value]),
    names.map((name) => [name, 'größe10.0.0.1']),
  );
});

const FILES = {
  'good.ts': MODULE,
  'syntax.ts': 'export default () => {\n  return (1;\n}',
  'imports.js': "import './twice.js';",
  'twice.js': 'export let a;\nlet a;',
  'helper.js': 'export const join = (a, b) => a.b + b;\nexport const shout = (text) => text.toUpperCase();',
  'empty.js': '',
  'slip.js': 'export default () => {\n  return undeclared;\n}',
  'address.js': `export default ({ os }) =>
    os.bind(os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM), { address: '10.0.0.256', port: 1 });`,
  'latin1.js': Buffer.from(MODULE, 'latin1'),
  'mine.js': `import { definePersonality } from 'polysock';
    export default definePersonality({ name: 'mine', extends: 'linux', quirks: { 'accept-inherit-flags': true } });`,
};

for (const [line, message] of [
  ['compare good.ts --as linux,fresbd', /Unknown personality "fresbd".*"freebsd"/],
  ['quirks accept-inherits-flag', /Unknown quirk .* Did you mean "accept-inherits-flags"/],
  ['compare good.ts --as mine.js', /mine\.js:2: Unknown quirk .* "accept-inherits-flags"/],
  ['compare god.ts', /Cannot find the scenario file "god\.ts"\. Did you mean "good\.ts"/],
  ['compare syntax.ts', /syntax\.ts:2: Syntax error/],
  ['compare imports.js', /twice\.js:2: Syntax error: Identifier 'a' has already been declared/],
  ['compare helper.js --as linux', /helper\.js:2: TypeError: .* \(shout is exported, so it was run as a scenario\)/],
  ['compare empty.js', /exports no scenario/],
  ['compare slip.js --as linux', /slip\.js:2: ReferenceError: undeclared is not defined/],
  ['compare address.js --as linux', /address\.js:2: .*10\.0\.0\.256/],
  ['compare latin1.js', /latin1\.js:2: This line is not UTF-8/],
  ['compare --html good.ts slip.js', /good\.ts is a source file/],
  ['compare good.ts --loss 10%', /from 0 to 1/],
  ['compare good.ts --as linux freebsd', /Join names with commas/],
  ['compare good.ts --html out --junit ./out', /each need their own file/],
  ['compare good.ts --jsno', /Did you mean --json/],
  ['blame good.ts --good linux', /--bad/],
  ['compar', /Did you mean compare/],
]) {
  test.serial(`"polysock ${line}" gets one message and the status 2`, async (t) => {
    const { status, stdout, stderr } = await polysock(line, { cwd: folderWith(t, FILES) });
    t.regex(unwrapped(stderr), message);
    t.regex(stderr, /^polysock: /);
    t.notRegex(stderr, /^\s+at /m);
    t.is(stdout, '');
    t.is(status, 2);
  });
}
