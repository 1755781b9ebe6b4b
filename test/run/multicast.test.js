import { compiled, features, isolated, OTHER_PLATFORMS, polysock, reportOf, runTest } from './support.js';

const test = runTest({ tools: ['gcc'] });
const SOURCE = 'test/run/programs/groups.c';

test('source filters work as on the real kernel', async (t) => {
  const command = [compiled(t, SOURCE), 'whole-filters'];
  const real = await isolated(t, command);
  const { status, stdout, stderr } = await polysock(t, 'run --as linux-6', command);
  t.deepEqual(real.stdout.match(/heard|silence/g), ['heard', 'silence', 'silence', 'heard', 'silence']);
  t.deepEqual({ status, stdout, stderr }, { status: 0, stdout: real.stdout, stderr: '' });
});

test("each platform's own filters take Linux's structures, and linux-2.0 needs a port", async (t) => {
  const command = [compiled(t, SOURCE)];
  const real = await isolated(t, command);
  for (const platform of OTHER_PLATFORMS) {
    const { stdout, report } = await reportOf(t, `--as ${platform}`, command);
    const borrowed = features([...report.doneAsOnLinux, ...report.needsPort, ...report.notReproduced]);
    t.deepEqual({ stdout, borrowed }, { stdout: real.stdout, borrowed: [] }, platform);
  }
  const { report } = await reportOf(t, '--as linux-2.0', command);
  t.true(features(report.needsPort).includes('MCAST_JOIN_GROUP'));
});
