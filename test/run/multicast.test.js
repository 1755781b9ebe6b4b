import { compiled, features, isolated, OTHER_PLATFORMS, polysock, python, reportOf, runTest } from './support.js';

const test = runTest({ tools: ['gcc', 'python3'] });
const SOURCE = 'test/run/programs/groups.c';

test('source filters work as on the real kernel', async (t) => {
  const command = [compiled(t, SOURCE), 'whole-filters'];
  const real = await isolated(t, command);
  const { status, stdout, stderr } = await polysock(t, 'run --as linux-6', command);
  t.deepEqual(real.stdout.match(/heard|silence/g), ['heard', 'silence', 'silence', 'heard', 'silence']);
  t.deepEqual({ status, stdout, stderr }, { status: 0, stdout: real.stdout, stderr: '' });
});

test('IP_MULTICAST_IF takes the structures that the real kernel takes, and as freebsd an index', async (t) => {
  const command = python(`import struct
group, own, none = (inet_aton(text) for text in ['224.0.0.1', '127.0.0.1', '0.0.0.0'])
index = lambda number: struct.pack('i', number)
for request in [none + none + index(1), none + none + index(77), group + own + index(0), group + own, own]:
    s = socket(AF_INET, SOCK_DGRAM)
    try: s.setsockopt(IPPROTO_IP, IP_MULTICAST_IF, request); print(s.sendto(b'x', ('224.0.0.1', 9)))
    except OSError as error: print(errno.errorcode[error.errno])`);
  t.is((await polysock(t, 'run', command)).stdout, (await isolated(t, command)).stdout);
  // in_mcast.c inp_set_multicast_if reads only the index of an ip_mreqn, and takes an ip_mreq's group for the address.
  t.regex(
    (await polysock(t, 'run --as freebsd', command)).stdout,
    /^1\nEADDRNOTAVAIL\nE\w+UNREACH\nEADDRNOTAVAIL\n1\n$/,
  );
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
