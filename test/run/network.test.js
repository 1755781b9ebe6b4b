// What reaches the real network of the test's namespace, and what happens to packets on the way.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { unwrapped } from '../support/cli.js';
import { polysock, python, runTest, script } from './support.js';

const test = runTest({ tools: ['python3', 'socat', 'ss'] });

/** Sends back all that one client sends, and ends without waiting for it to arrive. */
const ECHO = `
import socket, sys
listener = socket.create_server((sys.argv[1], 80), family=socket.AF_INET6 if ':' in sys.argv[1] else socket.AF_INET)
print(1, file=open('ready', 'w'), flush=True)
connection = listener.accept()[0]
connection.sendall(connection.makefile('rb').read())`;

function echoThrough(t, flags, bound, target) {
  const text = `
    seq 300000 >numbers
    polysock run ${flags} -- python3 -S echo.py ${bound} &
    await_file ready
    ss -Hltn | awk '{ print "listening on", $4 }'
    socat -t 60 - TCP:${target} <numbers | cmp - numbers && echo intact
    wait $!`;
  return script(t, text, { files: { 'echo.py': ECHO } });
}

test('the program reaches no real server, and takes no real port', async (t) => {
  const files = {
    'main.py': `
import errno, socket
for address in '127.0.0.1', '10.7.0.1':
  print(errno.errorcode.get(socket.socket().connect_ex((address, 80))))
socket.create_server(('127.0.0.1', 80))`,
    'echo.py': ECHO,
  };
  const text = `
    ip address add 10.7.0.1/24 dev lo
    python3 -S echo.py 0.0.0.0 & await_file ready
    (polysock run -- python3 -S main.py) && echo real | socat - TCP:10.7.0.1:80`;
  t.like(await script(t, text, { files }), { stdout: 'ECONNREFUSED\nENETUNREACH\nreal\n', stderr: '' });
});

test('--publish listens on 127.0.0.1, and passes on all that the program sent before it ended', async (t) => {
  const result = await echoThrough(t, '--publish 8080:80', '127.0.0.1', '127.0.0.1:8080');
  t.like(result, { status: 0, stdout: 'listening on 127.0.0.1:8080\nintact\n', stderr: '' });
});

test('--publish takes an address, and finds a program that listens on IPv6 alone', async (t) => {
  const result = await echoThrough(t, '--as freebsd --publish 127.0.0.9:8080:80', '::1', '127.0.0.9:8080');
  t.like(result, { status: 0, stdout: 'listening on 127.0.0.9:8080\nintact\n' });
});

test('--publish resets a client while nothing listens, and refuses a port that is taken', async (t) => {
  const text = `
    polysock run --publish 8080:80 -- sh -c 'echo >ready; exec sleep 100' & await_file ready
    python3 -S -c 'import socket; socket.create_connection(("127.0.0.1", 8080)).recv(1)' 2>&1 | tail -n 1
    (polysock run --publish 8080:80 -- echo started); echo $?
    kill $!`;
  const { stdout, stderr } = await script(t, text);
  t.regex(stdout, /^ConnectionResetError.*\n2\n$/);
  t.is(stderr, 'polysock: Cannot publish port 8080 of 127.0.0.1: it is in use.\n');
});

runTest({ tools: ['python3', 'socat', 'ss'], tun: true })('--tun makes the real kernel a peer', async (t) => {
  t.like(await echoThrough(t, '--tun ps0 --as freebsd', '0.0.0.0', '10.9.0.2:80'), { status: 0, stdout: 'intact\n' });
  const flags = '--tun ps0 --address fd00::2/64 --kernel-address fd00::1/64 --loss 0.02 --seed 1';
  t.like(await echoThrough(t, flags, '::', '[fd00::2]:80'), { status: 0, stdout: 'intact\n' });
});

runTest({ tools: ['python3'], tun: true })('faults apply to a TUN device', async (t) => {
  // The kernel refuses at once, so only the link takes time.
  const program = python(`
began = time.monotonic()
print(errno.errorcode[socket().connect_ex(('10.9.0.1', 80))], time.monotonic() - began >= 0.2)`);
  t.like(await polysock(t, 'run --tun ps0 --latency 100', program), { stdout: 'ECONNREFUSED True\n' });
});

test('faults and --mtu apply to the loopback', async (t) => {
  const program = python(`
a = socket(AF_INET, SOCK_DGRAM); a.bind(('127.0.0.1', 0)); a.connect(a.getsockname()); a.settimeout(0.5)
began = time.monotonic()
for _ in range(100): a.send(b'x')
count = len(a.recv(1))
print(time.monotonic() - began >= 0.05, a.getsockopt(IPPROTO_IP, 14))
try:
  while True: count += len(a.recv(1))
except TimeoutError: print(25 < count < 75)`);
  const result = await polysock(t, 'run --seed 1 --loss 0.5 --latency 50 --mtu 1300', program);
  t.like(result, { stdout: 'True 1300\nTrue\n', stderr: '' });
});

runTest({ tools: ['python3', 'tshark'] })('--trace shows the calls, and --pcap the packets', async (t) => {
  const program = python(`
listener = create_server(('127.0.0.1', 7000))
client = socket(); client.connect(('127.0.0.1', 7000)); client.send(b'hello'); listener.accept()[0].recv(9)`);
  const { stderr, folder } = await polysock(t, 'run --trace --pcap run.pcap', program);
  const trace = unwrapped(stderr.replace(/\[\d+\] /g, ''));
  t.regex(trace, /setsockopt\(3, SOL_SOCKET, SO_REUSEADDR, 1\) = 0 bind\(3, 127\.0\.0\.1:7000\) = 0/);
  t.regex(trace, /send\(4, 5 bytes, 0\) = 5 .* recv\(5, 9 bytes, 0\) = 5/);
  const fields = ['-o', 'tcp.check_checksum:TRUE', '-T', 'fields', '-e', 'tcp.flags', '-e', 'tcp.checksum.status'];
  const packets = execFileSync('tshark', ['-r', join(folder, 'run.pcap'), '-c', '4', ...fields], { stdio: 'pipe' });
  t.is(unwrapped(packets.toString()), '0x0002 1 0x0012 1 0x0010 1 0x0018 1');
});
