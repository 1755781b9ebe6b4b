// Several hosts in one run. A datagram of 10,000 bytes is over xnu's net.inet.udp.maxdgram, and Linux takes it.
import { isolated, POLYSOCK, python, reportOf, runTest } from './support.js';

const test = runTest({ tools: ['python3'] });

/** The standard streams of each command are a socket of the script's host, as under Node's `child_process`. */
const SCRIPT = `import subprocess
def on(host, *command):
    ours, theirs = socketpair()
    on = [os.environ['NODE'], os.environ['CLI'], 'on', host, '--']
    return subprocess.Popen([*on, *command], stdin=theirs, stdout=theirs), ours.makefile('r')
def code(text): return [sys.executable, '-S', '-u', '-c', 'import os, time; from socket import *; ' + text]
server, told = on('server', *code("l = create_server(('', 80)); print(os.getpid()); c, a = l.accept(); c.send(c.recv(9)); print(os.environ['POLYSOCK_PLATFORM'], a[0])"))
print(int(told.readline()) == server.pid)
talk = "c = create_connection(('10.0.0.1', 80)); t = time.time(); c.send(b'hi'); print(c.recv(9), time.time() - t >= 0.1); socket(type=SOCK_DGRAM).sendto(bytes(10000), ('10.0.0.1', 9))"
orphan = "p = os.getpid(); os.fork() and os._exit(0)\\nwhile os.getppid() == p: time.sleep(0.01)\\n"
client, heard = on('client', 'env', '-i', *code(orphan + talk))
print(heard.readline(), told.readline(), os.environ['POLYSOCK_HOSTS'], sep='')
heard.read()
print(socket().connect_ex(('127.0.0.1', 80)) == errno.ECONNREFUSED, on('nowhere', 'true')[0].wait())`;

test('each command has its own host and platform, orphans too, with the faults between them and one report', async (t) => {
  const flags = '--host server=freebsd --host client=darwin --latency 50';
  const { stdout, stderr, report } = await reportOf(t, flags, python(SCRIPT));
  t.is(stdout, "True\nb'hi' True\nfreebsd 10.0.0.2\nserver=10.0.0.1 client=10.0.0.2\nTrue 2\n", stderr);
  t.regex(stderr, /Unknown host "nowhere"/);
  t.like(report, {
    hosts: [
      { name: 'server', platform: 'freebsd', address: '10.0.0.1' },
      { name: 'client', platform: 'darwin', address: '10.0.0.2' },
    ],
    findings: [{ id: 'difference sendto send-udp-size', host: 'client', platform: 'darwin' }],
  });
});

test('hosts that cannot be are refused with the cause', async (t) => {
  const refusals = [
    ['on a -- true', /only inside polysock run/],
    ['run --host a -- true', /a name .* then a personality/],
    ['run --host a=linux --host a=darwin -- true', /The name a is taken/],
  ];
  for (const [line, message] of refusals) {
    const { status, stderr } = await isolated(t, [...POLYSOCK, ...line.split(' ')]);
    t.is(status, 2);
    t.regex(stderr, message);
  }
});
