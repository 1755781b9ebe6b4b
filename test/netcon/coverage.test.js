// Everything that the sockets chapter of the NetCon Programmer's Reference names.
import { readdirSync, readFileSync } from 'node:fs';
import test from 'ava';
import { NotOnPlatformError } from 'polysock';
import { words } from '../support/kit.js';
import { testedNames } from '../support/tested-names.js';
import { netcon } from './support.js';

const FUNCTIONS = words(`
  accept bind connect getpeername getsockname getsockopt listen recv recvfrom select send sendto setsockopt shutdown
  socket FD_CLR FD_ISSET FD_SET FD_ZERO close dup fcntl ioctl read write errno`);
const OPTIONS = words(`
  SO_BROADCAST SO_DEBUG SO_DONTROUTE SO_ERROR SO_KEEPALIVE SO_LINGER SO_OOBINLINE SO_PROTOTYPE SO_RCVBUF SO_REUSEADDR
  SO_SNDBUF SO_TYPE`);
const ERRORS_FROM_90 = words(`
  EWOULDBLOCK EINPROGRESS EALREADY ENOTSOCK EDESTADDRREQ EMSGSIZE EPROTOTYPE EPROTONOSUPPORT ESOCKTNOSUPPORT EOPNOTSUPP
  EPFNOSUPPORT EAFNOSUPPORT EADDRINUSE EADDRNOTAVAIL ENETDOWN ENETUNREACH ENETRESET ECONNABORTED ECONNRESET - EISCONN
  ENOTCONN ESHUTDOWN - ETIMEDOUT ECONNREFUSED EHOSTDOWN EHOSTUNREACH ENOPROTOOPT`);

test('every function and option of the manual exists, and has a test of its behaviour', async (t) => {
  const { os } = netcon(t);
  const tested = await testedNames('netcon');
  const absent = FUNCTIONS.filter((name) => !(name in os));
  t.deepEqual(absent, []);
  t.deepEqual(Object.keys(os.personality.options).sort(), OPTIONS);
  const untested = [...FUNCTIONS, ...OPTIONS, ...Object.keys(os.personality.ioctls)].filter(
    (name) => !tested.has(name),
  );
  t.deepEqual(untested, []);
  for (const call of words('sendmsg recvmsg poll socketpair gethostbyname')) {
    t.throws(() => os[call](), { instanceOf: NotOnPlatformError }, call);
  }
});

test("the manual's numbers are kept, and every other is marked as assumed", (t) => {
  const { os, c } = netcon(t);
  const errors = ERRORS_FROM_90.map((name, index) => [name, 90 + index]).filter(([name]) => name !== '-');
  const others = { ENOBUFS: 63, ENOSR: 63, TCPERR: 90, IPXERR: 90, MSG_OOB: 1, MSG_PEEK: 2 };
  const known = Object.entries(c).filter(([name]) => !os.personality.notes.inventedNumbers.includes(name));
  t.deepEqual(Object.fromEntries(known), { ...Object.fromEntries(errors), ...others });
});

test('the core knows nothing of the family', (t) => {
  const core = new URL('../../core/', import.meta.url);
  const files = readdirSync(core, { recursive: true }).filter((name) => name.endsWith('.ts'));
  const knowing = files.filter((name) =>
    /\bAF_NS\b|\bIPX\b|sockaddr_ns/.test(readFileSync(new URL(name, core), 'utf8')),
  );
  t.deepEqual(knowing, []);
});
