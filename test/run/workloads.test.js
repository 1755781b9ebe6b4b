// Real servers and clients, unmodified. Each script in workloads/ checks the data that it moves.
import { join } from 'node:path';
import { ROOT } from '../support/cli.js';
import { isolated, OTHER_PLATFORMS, polysock, runTest } from './support.js';

const WORKLOADS = {
  nginx: { tools: ['nginx', 'curl'], lines: ['intact', 'intact', 'intact', '     20 200', 'workers: 2', '200'] },
  redis: { tools: ['redis-server', 'redis-benchmark', 'redis-cli'], lines: ['2000', '3600', 'OK', '1288895'] },
  'http-server': { tools: ['python3', 'curl'], lines: ['intact', '404'] },
  asyncio: { tools: ['python3'], lines: ['10 intact'] },
  socat: { tools: ['socat'], lines: ['intact', 'datagram'] },
  iperf3: { tools: ['iperf3'], lines: Array(4).fill('iperf Done.') },
  node: { tools: ['curl'], lines: ['intact', 'true,true,true'] },
};

for (const [name, { tools, lines }] of Object.entries(WORKLOADS)) {
  const command = ['sh', join(ROOT, `test/run/workloads/${name}.sh`)];
  for (const platform of ['the real kernel', 'linux-6', ...OTHER_PLATFORMS]) {
    runTest({ tools })(`${name} works on ${platform}`, async (t) => {
      const { status, stdout, stderr } = await (platform === 'the real kernel'
        ? isolated(t, command)
        : polysock(t, `run --as ${platform} --report report`, command));
      t.deepEqual({ status, lines: stdout.split('\n') }, { status: 0, lines: [...lines, ''] }, stderr);
      // nginx cannot set its groups in a user namespace, and carries on.
      t.is(stderr.replace(/.*initgroups.*\n/g, ''), '');
    });
  }
}
