import { status } from '#dist/core/probing/kit.js';
import { boundTo, listeningAt, nameLength, unixDatagram, unixStream, withPath } from '#dist/core/unix/probe-kit.js';
import { behaves, BSD, UNIXES } from '../socket/behaves.js';

const connect = (os, address) => status(() => os.connect(unixStream(os), address));
const bind = (os, address) => status(() => os.bind(unixStream(os), address));

behaves(
  'a path outlives its socket until it is unlinked',
  ({ os }) =>
    withPath(os, async (address) => {
      await os.close(listeningAt(os, address));
      const stale = [await connect(os, address), await bind(os, address)];
      os.unlink(address.path);
      return [...stale, await connect(os, address), await bind(os, address)];
    }),
  { [UNIXES]: ['ECONNREFUSED', 'EADDRINUSE', 'ENOENT', 'ok'] },
);

behaves(
  'a path that is bound anew leads to the new socket, also after the old one closes',
  ({ os }) =>
    withPath(os, async (address) => {
      const old = listeningAt(os, address);
      os.unlink(address.path);
      listeningAt(os, address);
      await os.close(old);
      return connect(os, address);
    }),
  { [UNIXES]: 'ok' },
);

behaves(
  'a socket of another type is EPROTOTYPE',
  ({ os }) =>
    withPath(os, (address) => {
      boundTo(os, unixDatagram(os), address);
      return connect(os, address);
    }),
  { [UNIXES]: 'EPROTOTYPE' },
);

behaves(
  'an abstract name counts every byte, is one for each type, and goes with its socket',
  async ({ os }) => {
    const address = { path: '\0a\0b' };
    const fd = listeningAt(os, address);
    boundTo(os, unixDatagram(os), address);
    const held = [nameLength(os, fd), await connect(os, { path: '\0a' }), await bind(os, address)];
    await os.close(fd);
    return [...held, await bind(os, address)];
  },
  { 'linux-6': [6, 'ECONNREFUSED', 'EADDRINUSE', 'ok'] },
);

behaves(
  'bind without a path makes up a name, or fails',
  async ({ os }) => {
    const fd = unixStream(os);
    return [await status(() => os.bind(fd, { path: '' })), nameLength(os, fd)];
  },
  { 'linux-6': ['ok', 8], [BSD]: ['EINVAL', 16], illumos: ['EISDIR', 2] },
);

behaves(
  'an address of 108, 112 and 256 bytes is too long or not',
  ({ os }) => Promise.all([108, 112, 256].map((length) => connect(os, { path: '/nowhere', length }))),
  {
    'linux-6': ['ENOENT', 'EINVAL', 'EINVAL'],
    freebsd: ['EINVAL', 'EINVAL', 'ENAMETOOLONG'],
    darwin: ['ENOENT', 'ENOENT', 'ENAMETOOLONG'],
    illumos: ['ENOENT', 'ENOENT', 'ENOENT'],
  },
);
