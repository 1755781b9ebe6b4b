import { compiled, polysock, reportOf, runTest } from './support.js';

const test = runTest({ tools: ['gcc'] });
const PROGRAM = 'test/run/programs/races.c';

test('blame tries the races that a command meets', async (t) => {
  const { stdout } = await polysock(t, 'blame --good linux-6 --bad freebsd --races --json', [compiled(t, PROGRAM)]);
  t.deepEqual(
    JSON.parse(stdout).races.map(({ answers: [{ quirk }], outcome }) => [quirk, outcome.value.stdout]),
    [
      ['connect-loopback-nonblocking', 'ECONNREFUSED ENOTCONN '],
      ['shutdown-racing-reset', 'EINPROGRESS ECONNRESET '],
    ],
  );
});

test('run does what its report says was picked, and the seed in the report repeats it', async (t) => {
  const program = [compiled(t, PROGRAM)];
  const { stdout, report } = await reportOf(t, '--as freebsd --races', program);
  const race = (id) => report.races.find(({ quirk }) => quirk === id);
  const [connect, shutdown] = [race('connect-loopback-nonblocking'), race('shutdown-racing-reset')];
  const expected = [
    connect.answer === 'finishes-at-once' ? 'ECONNREFUSED' : 'EINPROGRESS',
    shutdown.answer === 'ECONNRESET' ? 'ECONNRESET' : 'ENOTCONN',
  ];
  t.is(stdout, `${expected.join(' ')} `, `seed ${report.seed}`);
  t.deepEqual(
    report.races.filter(({ met }) => met),
    [connect, shutdown],
  );
  const again = await reportOf(t, `--as freebsd --races --seed ${report.seed}`, program);
  t.deepEqual([again.stdout, again.report.races], [stdout, report.races]);
});
