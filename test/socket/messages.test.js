import { attempt, flagNames, nonblocking, pollNow, receiveText } from '#dist/core/probing/kit.js';
import { withDatagrams } from '#dist/core/socket/probe-kit.js';
import { behaves, repeat, UNIXES } from './behaves.js';

behaves(
  'each read takes one datagram, even an empty one, and MSG_WAITALL joins none',
  async (stage) => {
    const { os } = stage;
    const fd = nonblocking(os, await withDatagrams(stage, 'one', '', 'three'));
    return repeat(4, () => receiveText(os, fd, os.constants.MSG_WAITALL));
  },
  { [UNIXES]: ['one', '', 'three', 'EAGAIN'] },
);

behaves(
  'what does not fit is lost, and MSG_TRUNC says so',
  async (stage) => {
    const { os } = stage;
    const fd = await withDatagrams(stage, 'abcdef', 'ghi');
    return repeat(2, async () => {
      const iov = [Buffer.alloc(1), Buffer.alloc(0), Buffer.alloc(2)];
      const { flags } = await os.recvmsg(fd, { iov });
      return [iov.join('|'), flagNames(os, flags, ['MSG_TRUNC'])];
    });
  },
  {
    [UNIXES]: [
      ['a||bc', 'MSG_TRUNC'],
      ['g||hi', 'none'],
    ],
  },
);

behaves(
  'a short peek leaves the whole datagram',
  async (stage) => {
    const { os } = stage;
    const fd = await withDatagrams(stage, 'abcdef');
    return [await receiveText(os, fd, os.constants.MSG_PEEK, 2), await receiveText(os, fd), await pollNow(os, fd)];
  },
  { [UNIXES]: ['ab', 'abcdef', 'POLLOUT'] },
);

behaves(
  'recv of 0 bytes uses a datagram up, and read of 0 bytes does not',
  async (stage) => {
    const { os } = stage;
    const fd = await withDatagrams(stage, 'one', 'two');
    await os.read(fd, new Uint8Array(0));
    await os.recv(fd, new Uint8Array(0));
    return receiveText(os, fd);
  },
  { 'linux-6 freebsd': 'two' },
);

behaves(
  'FIONREAD counts datagrams of 10 and 20 bytes',
  async (stage) => {
    const fd = await withDatagrams(stage, 'x'.repeat(10), 'x'.repeat(20));
    return attempt(() => stage.os.ioctl(fd, stage.os.constants.FIONREAD));
  },
  // xnu-11417 counts both addresses, and with the second datagram 16 bytes of IP_RECVDSTADDR (ip_savecontrol).
  { 'linux-6': 10, 'freebsd illumos': 30, darwin: 78, mvs: 1 },
);
