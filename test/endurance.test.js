import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import test from 'ava';

const COMMAND = fileURLToPath(new URL('../bench/endurance/index.js', import.meta.url));

function endure(...parameters) {
  return new Promise((resolve) => {
    execFile(process.execPath, [COMMAND, ...parameters], (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, output: stdout + stderr }),
    );
  });
}

for (const [trial, claim] of Object.entries({
  connections: 'connections that come and go leave memory flat',
  floods: 'floods stay within their bounds while a transfer arrives intact',
  packets: 'mutated packets are only ever dropped',
  calls: 'random arguments give only errors of our own',
  runaways: 'scenarios that never end are stopped, and their traces and captures are bounded',
})) {
  test.serial(claim, async (t) => {
    const { status, output } = await endure('--short', trial);
    t.is(status, 0, output);
    t.regex(output, new RegExp(`^${trial}: ok`, 'm'));
  });
}

test('an unknown trial is a usage error', async (t) => {
  t.like(await endure('flood'), {
    status: 2,
    output: 'Unknown trial "flood". There are: connections, floods, packets, calls, runaways.\n',
  });
});
