// polysock does not check these calls before it sends them, so it is the agent that refuses.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith } from '../support/cli.js';
import { callInNamespace, testWith } from '../support/namespace.js';
import { agentPath, record } from './support.js';

const test = testWith({ tools: ['cc'] });
const SCENES = new URL('scenes.js', import.meta.url);

test('the agent keeps to loopback', async (t) => {
  const allowed = [
    'a = socket AF_INET SOCK_DGRAM',
    'b = socket AF_INET6 SOCK_DGRAM',
    'sendto a 1 127.0.0.2:2000',
    'sendto b 1 [::ffff:127.0.0.1]:2000',
    'setsockopt a IP_TTL 5',
  ];
  const refused = [
    ...[
      'bind a 192.0.2.1:2000',
      'connect a 192.0.2.1:2000',
      'sendto a 1 255.255.255.255:2000',
      'sendmsg a 1 224.0.0.1:2000',
    ],
    ...[
      'sendmmsg a 1+1 192.0.2.1:2000',
      'sendto a 1 192.0.2.1:2000,family=AF_UNSPEC',
      'sendto a 1 192.0.2.1:2000,family=AF_UNIX',
    ],
    ...[
      'connect b [2001:db8::1]:2000',
      'connect b [::ffff:192.0.2.1]:2000',
      'sendto b 1 192.0.2.1:2000',
      'connect b [::2]:2000',
    ],
    ...['sendto b 1 [2001:db8::1]:2000,family=AF_UNSPEC', 'c = socket AF_INET SOCK_RAW 1', 'c = socket 17 SOCK_DGRAM'],
    ...[
      'setsockopt a IP_ADD_MEMBERSHIP multiaddr=224.0.0.1',
      'setsockopt a 0:4 bytes:01010101',
      'setsockopt a SO_BINDTODEVICE "lo"',
    ],
    ...['ioctl a 0x7fff', 'fcntl a 1024'],
  ];
  const files = { 's.txt': [...allowed, ...refused].join('\n') };
  const { read, stderr } = await record(t, ['--scripts', 's.txt'], { files });
  t.deepEqual(read().sequences[0].lines, allowed);
  for (const line of refused) t.true(stderr.includes(`Left out of the script: ${line}`), line);
});

test('it keeps to its folder and its own descriptors, and survives nonsense', async (t) => {
  const TMPDIR = folderWith(t, { precious: '' });
  const hex = (text) => `m ${text.length + 1} ${Buffer.from(text).toString('hex')}`;
  const precious = join(TMPDIR, 'precious');
  const messages = {
    [`${hex(precious)};unlink @0`]: 'n 1 a path outside its folder',
    [`${hex('../../precious')};open @0 2 0`]: 'n 1 a path outside its folder',
    [`${hex('..')};chmod @0 0`]: 'n 1 a path outside its folder',
    [`${hex('/dev/null')};chmod @0 438`]: 'n 1 a path outside its folder',
    [`i 16;socket 1 1 0;${hex(`\x01\0${TMPDIR}/name`)};bind 16 @0 20`]: 'e 1 16;n 2 a path outside its folder',
    'close 1': 'n 1 a descriptor of its own',
    'i 16;socket 2 2 0;fcntl 16 8 1': 'e 1 16;n 2 to signal another process',
    'i 16;socket 2 2 0;m 2 0200;connect 16 @0 16': 'e 1 16;n 2 an address that is longer than its memory',
    'read 16 140000000000 1': '? read',
    'm 1 6161': '? m',
    'm 8 @5.': '? m',
    'm 8 61x': '? m',
    'm 99999999999': '? m',
    'recv 16 @3 1 0': '? recv',
    'execve 0 0 0': '? execve',
  };
  const replies = await callInNamespace(SCENES, 'converse', [agentPath(), Object.keys(messages)], { env: { TMPDIR } });
  t.deepEqual(
    replies,
    Object.values(messages).map((reply) => `;${reply}|`),
  );
  t.true(existsSync(precious));
});

test("it reaches no other program's socket", async (t) => {
  const cwd = folderWith(t, {
    's.txt': [
      ...['a = socket AF_INET SOCK_STREAM', 'connect a 127.0.0.1:2000', 'bind a 127.0.0.1:2000', 'getsockname a'],
      ...[
        'b = socket AF_INET SOCK_STREAM',
        'connect b 127.0.0.1:80',
        'c = socket AF_UNIX SOCK_STREAM',
        `connect c @${'x'.repeat(107)}`,
      ],
    ].join('\n'),
  });
  const flags = ['record', '--via', agentPath(), '-o', 'r.jsonl', '--scripts', 's.txt'];
  const { connections, results } = await callInNamespace(SCENES, 'besideServers', [flags], { cwd });
  t.is(connections, 0);
  t.deepEqual(results, ['ok', 'ECONNREFUSED', 'ok', '127.0.0.1:2000', 'ok', 'ECONNREFUSED', 'ok']);
});

test('it clears up when it is told to end, even in a blocked call', async (t) => {
  for (const ending of ['SIGTERM', 'SIGHUP', 'SIGINT', 'EOF']) {
    const env = { TMPDIR: folderWith(t) };
    t.deepEqual(
      await callInNamespace(SCENES, 'endBy', [agentPath(), ending], { env }),
      { during: 1, after: 0 },
      ending,
    );
  }
});
