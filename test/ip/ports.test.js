// Accepted connections hold their listener's port too.
import test from 'ava';
import { bench } from './bench.js';

function server(t, personality) {
  const { os } = bench(t, {}, { personality });
  const { AF_INET, SOCK_STREAM, SOL_SOCKET, SO_REUSEADDR } = os.constants;
  const bind = (address, reuses) => {
    const fd = os.socket(AF_INET, SOCK_STREAM, 0);
    os.setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, Number(reuses));
    os.bind(fd, { address, port: 2000 });
    return fd;
  };
  const listener = bind('0.0.0.0', true);
  os.listen(listener, 5);
  const connected = os.connect(os.socket(AF_INET, SOCK_STREAM, 0), { address: '127.0.0.1', port: 2000 });
  return connected.then(() => os.accept(listener)).then(() => ({ os, listener, bind }));
}

for (const personality of ['linux-6', 'freebsd', 'darwin', 'illumos']) {
  test(`${personality}: SO_REUSEADDR takes a port from connections, but never from their listener`, async (t) => {
    const { os, listener, bind } = await server(t, personality);
    t.throws(() => bind('0.0.0.0', true), { code: 'EADDRINUSE' });
    await os.close(listener);
    t.throws(() => bind('0.0.0.0', false), { code: 'EADDRINUSE' });
    t.notThrows(() => bind('0.0.0.0', true));
  });

  test(`${personality}: the connections of a closed listener hold the port only on their own address`, async (t) => {
    const { os, listener, bind } = await server(t, personality);
    await os.close(listener);
    t.throws(() => bind('127.0.0.1', false), { code: 'EADDRINUSE' });
    t.notThrows(() => bind('10.0.0.1', false));
  });
}
