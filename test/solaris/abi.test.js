// Numbers from the headers of illumos-gate 367731f049 for amd64, where they differ from Linux's.
import test from 'ava';
import { stage } from '../support/stage.js';
import { tcp } from './kit.js';

for (const name of ['solaris', 'illumos']) {
  test(`${name} has its own numbers`, (t) => {
    const { os } = stage(t, name);
    t.like(os.constants, {
      AF_INET6: 26,
      SOL_SOCKET: 0xffff,
      SO_ERROR: 0x1007,
      MSG_WAITALL: 0x40,
      MSG_DONTWAIT: 0x80,
      O_NDELAY: 4,
      O_NONBLOCK: 0x80,
      POLLRDHUP: 0x4000,
      FIONREAD: 0x4004667f,
      TCP_KEEPIDLE: 34,
      SOMAXCONN: 128,
      FD_SETSIZE: 65_536,
      ENOTSUP: 48,
      EOPNOTSUPP: 122,
      ECONNRESET: 131,
      ETIMEDOUT: 145,
      ECONNREFUSED: 146,
      EINPROGRESS: 150,
      SIGURG: 21,
      SIGPOLL: 22,
    });
    t.like(
      t.throws(() => os.getpeername(tcp(os))),
      { code: 'ENOTCONN', errno: 134 },
    );
    for (const missing of ['O_ASYNC', 'MSG_MORE', 'SO_PEERCRED', 'TCP_INFO']) t.false(missing in os.constants, missing);
    t.false('sendmmsg' in os);
  });
}

test('epoll is missing from solaris', (t) => {
  t.throws(() => stage(t, 'solaris').os.epoll_create1(0), { name: 'NotOnPlatformError' });
});
