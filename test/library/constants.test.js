import test from 'ava';
import { UsageError } from 'polysock';
import { stage } from '../support/stage.js';

for (const name of ['linux', 'linux-6', 'linux-2.0', 'freebsd', 'darwin', 'solaris', 'illumos', 'mvs']) {
  test(`${name} has the numbers that every <netinet/in.h> and <netinet/ip.h> has`, (t) => {
    t.like(stage(t, name).os.constants, {
      INADDR_ANY: 0,
      INADDR_LOOPBACK: 0x7f000001,
      INADDR_BROADCAST: 0xffffffff,
      IPPORT_RESERVED: name === 'mvs' ? 4096 : 1024,
      IPTOS_LOWDELAY: 0x10,
    });
  });

  test(`gethostbyaddr takes what inet_addr gives on ${name}`, async (t) => {
    const { os } = stage(t, name);
    t.is((await os.gethostbyaddr(os.inet_addr('127.0.0.1'), os.constants.AF_INET)).name, 'localhost');
    await t.throwsAsync(os.gethostbyaddr('127.0.0.1', 4, os.constants.AF_INET), { instanceOf: UsageError });
  });
}
