import test from 'ava';
import { polysock } from '../support/cli.js';

const replay = async (file, ...words) =>
  JSON.parse((await polysock(['verify', '--recording', `test/recordings/${file}`, '--json', ...words])).stdout);
const idsOf = (probes, wanted) => probes.filter(({ status }) => status === wanted).map(({ id }) => id);

for (const [file, fewestProbes, fewestSequences] of [
  ['linux-6.18.jsonl', 400, 110],
  ['linux-6.18-agent.jsonl.gz', 330, 295],
]) {
  test(`linux-6 does all that ${file} records`, async (t) => {
    const { agree, abi, probes, sequences } = await replay(file);
    t.deepEqual([abi.differences, idsOf(probes, 'differ'), sequences.kinds], [[], [], []]);
    t.true(agree);
    t.true(idsOf(probes, 'agree').length >= fewestProbes);
    t.true(sequences.agree >= fewestSequences);
  });
}

test('a recording shows where the manuals that linux follows differ from the kernel', async (t) => {
  const ids = ['accept-inherits-flags', 'accept-pending-error', 'udp-icmp-refused'];
  const { probes } = await replay('linux-6.18.jsonl', '--as', 'linux', ...ids);
  t.deepEqual([idsOf(probes, 'agree'), idsOf(probes, 'differ')], [ids.slice(0, 1), ids.slice(1)]);
});
