// As linux-6 a program does what it does natively, or the closing report says what was not reproduced.
import { getPersonality } from 'polysock';
import { compiled, features, isolated, POLYSOCK, python, reportOf, runTest, script } from './support.js';

const test = runTest({ tools: ['gcc', 'python3'] });
const { numbers } = getPersonality('linux-6').abi;

test('io_submit and 32-bit calls are refused on a socket and reported, and work on a pipe', async (t) => {
  const { stdout, report } = await reportOf(t, '--as linux-6', [
    compiled(t, 'test/run/programs/side-doors.c', '-static'),
  ]);
  t.deepEqual(stdout.trim().split('\n'), [
    'aio to a socket = EINVAL',
    'aio to a pipe = 1',
    '32-bit write to a socket = ENOSYS',
    '32-bit write to a pipe = 5',
    '32-bit socket = ENOSYS',
    'in the pipe = 10',
  ]);
  t.deepEqual(features(report.notReproduced), ['32-bit socket', '32-bit write on a socket', 'io_submit on a socket']);
});

test('data that a process outside the run writes to one of its sockets is reported', async (t) => {
  const inside =
    'a, b = socketpair(); outside = socket(fileno=0); send_fds(outside, [b"x"], [a.fileno()]); outside.recv(1)';
  const outside = python(`
import subprocess
ours, theirs = socketpair()
run = subprocess.Popen(sys.argv[1:], stdin=theirs)
os.write(recv_fds(ours, 1, 1)[1][0], b'lost'); ours.send(b'x'); run.wait()`);
  const { stderr } = await isolated(t, [...outside, ...POLYSOCK, 'run', '--', ...python(inside)]);
  t.regex(stderr, /data from a process outside the run +1 use/);
});

/** Prints each level and number that the socket layer knows, whatever it makes of the value. */
const KNOWN_OPTIONS = python(`
def knows(action):
  try: action()
  except OSError as error: return error.errno not in (errno.ENOPROTOOPT, errno.EOPNOTSUPP)
  return True
for family, kind, levels in [(AF_INET, SOCK_STREAM, [1, 0, 6]), (AF_INET, SOCK_DGRAM, [1, 0, 17]),
    (AF_INET6, SOCK_STREAM, [41]), (AF_INET6, SOCK_DGRAM, [41, 17]), (AF_UNIX, SOCK_STREAM, [1])]:
  for level in levels:
    for number in range(110):
      with socket(family, kind) as s:
        if knows(lambda: s.getsockopt(level, number, 300)): print(level, number, 'get', int(family), int(kind))
        if knows(lambda: s.setsockopt(level, number, 0)): print(level, number, 'set', int(family), int(kind))`);
const LEVELS = {
  SOL_SOCKET: /^S(O|CM)_/,
  IPPROTO_IP: /^(IP|MCAST)_/,
  IPPROTO_TCP: /^TCP_/,
  IPPROTO_UDP: /^UDP_/,
  IPPROTO_IPV6: /^(IPV6|MCAST)_/,
};

test('each option that the real kernel has is there, or is named in the report', async (t) => {
  const real = (await isolated(t, KNOWN_OPTIONS)).stdout.trim().split('\n');
  const { stdout, report } = await reportOf(t, '--as linux-6', KNOWN_OPTIONS);
  const named = features(report.notReproduced).flatMap((feature) => {
    const [, number, level] = /^option (\d+) of (\w+)/.exec(feature) ?? [];
    if (level) return `${numbers[level]} ${number} `;
    const [name] = feature.split(' ');
    return Object.keys(LEVELS).flatMap((each) => (LEVELS[each].test(name) ? `${numbers[each]} ${numbers[name]} ` : []));
  });
  const ours = new Set(stdout.split('\n'));
  t.true(real.length > 500);
  t.deepEqual(
    real.filter((line) => !ours.has(line) && !named.some((start) => line.startsWith(start))),
    [],
  );
});

test('ioctls, control messages and kinds of socket that polysock lacks are named in the report', async (t) => {
  const program = python(`
import fcntl
def attempt(action):
  try: action()
  except OSError: pass
udp = socket(AF_INET, SOCK_DGRAM)
for request in 0x8954, 0x89e7: attempt(lambda: fcntl.ioctl(udp, request, bytes(68)))
attempt(lambda: udp.sendmsg([b'x'], [(SOL_SOCKET, 61, bytes(8))], 0, ('127.0.0.1', 9)))
attempt(lambda: socket(AF_INET, SOCK_DGRAM, IPPROTO_ICMP))
attempt(lambda: socket(AF_INET, SOCK_SEQPACKET))`);
  const { report } = await reportOf(t, '--as linux-6', program);
  t.deepEqual(features(report.notReproduced), [
    'IPPROTO_SCTP',
    'SIOCGARP',
    'control message 61 of SOL_SOCKET',
    'ioctl 0x89e7',
    'ping sockets',
  ]);
});

test('one file in more epoll items than polysock leaves room for is reported', async (t) => {
  const program = python(`
counter = os.eventfd(0); held = []
try:
  while len(held) < 600: held.append(select.epoll()); held[-1].register(counter)
except OSError: print(len(held) - 1)`);
  const { stdout, report } = await reportOf(t, '--as linux-6', program);
  // The limit of the kernel's fs/eventpoll.c for one level of nesting.
  t.true(Number(stdout) >= 500);
  t.deepEqual(features(report.notReproduced), ['one file in over 500 epoll items']);
});

test('without privilege PR_SET_DUMPABLE and a program that is not readable are reported', async (t) => {
  const undumpable = 'import ctypes, socket; ctypes.CDLL(None).prctl(4, 0); socket.socket().bind(("", 0)); print(1)';
  const lines = [
    'cp /bin/cat hidden; chmod 111 hidden',
    `unshare --map-user=1000 "$NODE" "$CLI" run -- python3 -S -c '${undumpable}'`,
    'echo 2 | unshare --map-user=1000 "$NODE" "$CLI" run -- sh -c ./hidden',
  ];
  const { stdout, stderr } = await script(t, lines.join('\n'));
  t.is(stdout, '1\n2\n');
  t.regex(stderr, /PR_SET_DUMPABLE +1 use.*the calls of an unreadable program/s);
});

test('as solaris, control messages are carried out and need a port', async (t) => {
  const program = python(`
a, b = socketpair(); send_fds(a, [b'x'], [1]); data, [fd], _, _ = recv_fds(b, 9, 1); os.write(fd, data)`);
  const { stdout, report } = await reportOf(t, '--as solaris', program);
  t.is(stdout, 'x');
  t.like(
    report.needsPort.find(({ feature }) => feature === 'msg_control'),
    { count: 2 },
  );
});
