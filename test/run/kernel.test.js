// Static C programs print what each of their calls gives. As linux-6 they must print what they do on the real kernel.
import { personalityNames } from 'polysock';
import { compiled, isolated, OTHER_PLATFORMS, polysock, runTest } from './support.js';

const test = runTest({ tools: ['gcc'] });

for (const name of ['descriptors', 'transfer', 'readiness', 'signals', 'pointers', 'uncommon']) {
  test(`${name}.c sees what it sees on the real kernel`, async (t) => {
    const program = compiled(t, `test/run/programs/${name}.c`, '-static');
    const real = await isolated(t, [program]);
    const { status, stdout, stderr } = await polysock(t, 'run --as linux-6', [program]);
    t.is(real.status, 0);
    t.true(real.stdout.split('\n').length > 40);
    t.deepEqual({ status, stdout, stderr }, { status: 0, stdout: real.stdout, stderr: '' });
  });
}

test('a static program that is portable works as each platform, even under --strict', async (t) => {
  const program = compiled(t, 'test/run/programs/portable.c', '-static');
  for (const platform of ['linux-6', ...OTHER_PLATFORMS]) {
    const { status, stdout } = await polysock(t, `run --strict --as ${platform}`, [program]);
    t.deepEqual({ platform, status, stdout }, { platform, status: 0, stdout: '1000000 bytes echoed\n' });
  }
});

for (const [seed, name] of personalityNames().entries()) {
  test(`random arguments to every trapped call never harm the supervisor as ${name}`, async (t) => {
    const program = compiled(t, 'test/run/programs/random-calls.c');
    const flags = `--as ${name}${['', ' --trace', ' --strict'][seed % 3]}`;
    const { status, stdout, stderr } = await polysock(t, `run ${flags}`, [program, `${seed}`, '2000']);
    t.deepEqual({ status, stdout }, { status: 0, stdout: 'survived\n' }, stderr.slice(-2000));
  });
}
