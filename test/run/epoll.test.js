// The values for illumos are from its devpoll.c and libc's epoll.c, as in test/solaris/epoll.test.js.
import { features, python, reportOf, runTest } from './support.js';

const PROGRAM = python(`import signal
def failure(call):
    try: call(); return 'ok'
    except OSError as error: return errno.errorcode[error.errno]
epoll = select.epoll()
low, high = socket(AF_INET, SOCK_DGRAM), socket(AF_INET, SOCK_DGRAM)
names = {low.fileno(): 'low', high.fileno(): 'high'}
ready = lambda: ' '.join(names[fd] for fd, _ in epoll.poll(0))
for each in high, low: epoll.register(each, select.EPOLLOUT)
print(ready())
number, copy = high.fileno(), high.dup()
high.close()
print(ready())
other = socket(AF_INET, SOCK_DGRAM)
epoll.register(other, select.EPOLLIN)
other.close()
print(failure(lambda: epoll.unregister(number)))
reader, writer = os.pipe()
names[reader] = 'pipe'
epoll = select.epoll()
epoll.register(reader, select.EPOLLIN)
os.write(writer, b'x')
print(' '.join(names[fd] for fd, _ in epoll.poll(10)))
os.read(reader, 1)
signal.signal(signal.SIGALRM, lambda *_: None)
signal.siginterrupt(signal.SIGALRM, False)
import ctypes
signal.setitimer(signal.ITIMER_REAL, 0.3)
print(ctypes.CDLL(None).epoll_wait(epoll.fileno(), ctypes.create_string_buffer(12), 1, 900))`);

const EXPECTED = {
  'linux-6': ['high low', 'high low', 'EBADF', 'pipe', '-1'],
  illumos: ['low high', 'low', 'ok', 'pipe', '0'],
};

runTest(['python3'])('a program gets the epoll of the platform that it runs as', async (t) => {
  for (const [name, lines] of Object.entries(EXPECTED)) {
    const { stdout, stderr, report } = await reportOf(t, `--as ${name}`, PROGRAM);
    t.deepEqual(stdout.trim().split('\n'), lines, `${name}: ${stderr}`);
    t.false(features(report.needsPort).includes('epoll'));
  }
});
