import { getPersonality, UsageError } from 'polysock';
import { bindSomewhere, receiveText, setOption, site, status, tcp, udp } from '../mvs/support.js';
import { stage } from '../support/stage.js';
import { testOn } from '../support/tested-names.js';

const test = testOn('mvs');

const on = (t, personality = 'mvs') => stage(t, personality).os;

test('the Unix personalities have the same library', (t) => {
  const { calls } = getPersonality('mvs').extensions.find((extension) => extension.calls?.gethostbyname);
  for (const name of ['linux', 'linux-6', 'linux-2.0', 'freebsd', 'darwin', 'solaris', 'illumos']) {
    const os = on(t, name);
    const missing = Object.keys(calls).filter((call) => !(call in os));
    t.deepEqual(missing, [], name);
    t.is(os.getservbyname('ftp', 'tcp').port, 21);
  }
});

test('htonl, htons, ntohl, ntohs: change nothing on MVS, and swap on a little-endian platform', (t) => {
  const convert = (os) => [os.htonl(0x010203f4), os.ntohl(0x010203f4), os.htons(0x01f2), os.ntohs(0x01f2)];
  t.deepEqual(convert(on(t)), [0x010203f4, 0x010203f4, 0x01f2, 0x01f2]);
  t.deepEqual(convert(on(t, 'linux')), [0xf4030201, 0xf4030201, 0xf201, 0xf201]);
});

test('inet_addr, inet_aton: read one to four parts in decimal, octal and hex', (t) => {
  const os = on(t);
  for (const [text, address] of Object.entries({
    '128.10.2.30': 0x800a021e,
    '128.10.542': 0x800a021e,
    10.65536: 0x0a010000,
    2148139550: 0x800a021e,
    '0200.012.02.036': 0x800a021e,
    '0x80.0XA.0x2.0x1e': 0x800a021e,
    '0x800a021E': 0x800a021e,
    '0x7f.1': 0x7f000001,
    '1.2.3.4 comment': 0x01020304,
    0: 0,
  })) {
    t.deepEqual([os.inet_addr(text), os.inet_aton(text)], [address, address], text);
  }
  const malformed = ['', ' 1', '1.', '.1', '1..2', '1.2.3.4.5', '256.1', '1.2.3.256', '1.2.65536', '1.16777216'];
  for (const text of [...malformed, '4294967296', '08', '1.09', '0x1g', '1.2.3.4x', '-1', '1e3', 'host']) {
    t.deepEqual([os.inet_addr(text) | 0, os.inet_aton(text)], [-1, null], text);
  }
  t.is(os.inet_aton('255.255.255.255'), 0xffffffff);
  t.is(on(t, 'linux').inet_addr('1.2.3.4'), 0x04030201);
  t.throws(() => os.inet_addr(5), { instanceOf: UsageError });
});

test('inet_network: packs its parts to the right, in host order', (t) => {
  for (const os of [on(t), on(t, 'linux')]) {
    const numbers = ['10', '128.10', '0xc0.0250.1', '1.2.3.4', '256', '1.', 'net'].map(
      (text) => os.inet_network(text) | 0,
    );
    t.deepEqual(numbers, [10, 0x800a, 0xc0a801, 0x01020304, -1, -1, -1]);
  }
});

test('inet_netof, inet_lnaof, inet_makeaddr, inet_ntoa: part and join an address by its class', (t) => {
  for (const os of [on(t), on(t, 'linux')]) {
    for (const [text, network, local] of [
      ['10.1.2.3', 10, 0x010203],
      ['172.16.2.3', 0xac10, 0x0203],
      ['192.168.2.3', 0xc0a802, 3],
    ]) {
      const address = os.inet_addr(text);
      t.deepEqual([os.inet_netof(address), os.inet_lnaof(address)], [network, local]);
      t.is(os.inet_ntoa(os.inet_makeaddr(network, local)), text);
    }
  }
});

test('perror, strerror: describe the last error', async (t) => {
  const os = on(t);
  await status(() => os.send(tcp(os), 'x'));
  os.perror('client');
  os.perror('');
  t.deepEqual(os.stderr, ['client: Socket is not connected', 'Socket is not connected']);
  t.regex(os.strerror(99_999), /^Unknown error/);
  for (const [name, errno] of Object.entries(os.personality.abi.definition.errno)) {
    t.regex(os.strerror(errno), /^[A-Z][a-z]+/, name);
  }
});

test('gettimeofday: counts from 1970, or with USESASCTIME from 1900', async (t) => {
  const { os, peer, network } = site(t, { USESASCTIME: true });
  const plain = network.addHost({ personality: 'mvs' }).spawn();
  const start = plain.gettimeofday();
  await network.sleep(1500);
  const now = { sec: start.sec + 1, usec: start.usec + 500_000 };
  t.deepEqual([plain.gettimeofday(), peer.gettimeofday()], [now, now]);
  t.is(os.gettimeofday().sec - now.sec, -Date.UTC(1900, 0, 1) / 1000);
});

const messages = (lines) => lines.map((line) => line.replace(/[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d /, ''));

test('openlog, syslog, vsyslog: tag and format a message, under its facility and level', async (t) => {
  const os = on(t);
  const c = os.constants;
  os.syslog(c.LOG_INFO, 'plain\n');
  os.openlog('ftpd', c.LOG_PID | c.LOG_NOWAIT, c.LOG_DAEMON);
  await status(() => os.close(99));
  os.syslog(c.LOG_ERR, '%s %03d: %m, 100%%m', 'close', 7);
  os.vsyslog(c.LOG_LOCAL7 | c.LOG_DEBUG, '%x %s', [255, '%m']);
  os.syslog(c.LOG_KERN | c.LOG_EMERG, 'not the kernel');
  const tag = `ftpd[${os.getpid()}]`;
  t.deepEqual(messages(os.host.systemLog()), [
    '<14>syslog: plain',
    `<27>${tag}: close 007: Bad file descriptor, 100%m`,
    `<191>${tag}: ff %m`,
    `<24>${tag}: not the kernel`,
  ]);
  t.throws(() => os.syslog(c.LOG_ERR, '%999999999d', 1), { instanceOf: UsageError });
  t.throws(() => os.syslog(c.LOG_ERR, '%*d', 999_999_999, 1), { instanceOf: UsageError });
  t.throws(() => os.syslog(c.LOG_ERR, '%d %d', 1), { instanceOf: UsageError });
});

test('setlogmask, LOG_MASK, LOG_UPTO: choose the levels that are kept', (t) => {
  const os = on(t);
  const { LOG_ERR, LOG_WARNING, LOG_DEBUG } = os.constants;
  const logAll = () => [LOG_ERR, LOG_WARNING, LOG_DEBUG].forEach((level) => os.syslog(level, '%d', level));
  t.is(os.setlogmask(os.LOG_UPTO(LOG_WARNING)), 0xff);
  logAll();
  t.deepEqual([os.setlogmask(0), os.setlogmask(os.LOG_MASK(LOG_DEBUG))], [0x1f, 0x1f]);
  logAll();
  t.deepEqual(messages(os.host.systemLog()), ['<11>syslog: 3', '<12>syslog: 4', '<15>syslog: 7']);
});

test('openlog, closelog: the log takes a descriptor, at once with LOG_NDELAY', async (t) => {
  const os = on(t);
  os.openlog('late', 0, 0);
  t.is(udp(os), 3);
  os.openlog('early', os.constants.LOG_NDELAY, 0);
  t.is(udp(os), 5);
  t.is(await status(() => setOption(os, 4, 'SO_USELOOPBACK')), 'ok', 'it is a socket like any other');
  os.closelog();
  t.is(udp(os), 4);
});

test('syslog: sends to the log host, and with LOG_CONS falls back on the console', async (t) => {
  const { os, peer, c } = site(t, { logHost: { address: '10.0.0.2', port: 2100 } });
  const server = bindSomewhere(peer, udp(peer));
  os.openlog('job', c.LOG_CONS, c.LOG_LOCAL0);
  os.syslog(c.LOG_NOTICE, 'started');
  t.deepEqual(messages([await receiveText(peer, server.fd)]), ['<133>job: started\n']);
  os.host.interface().down();
  os.syslog(c.LOG_NOTICE, 'cut off');
  t.deepEqual([messages(os.host.consoleLog()), os.host.systemLog()], [['job: cut off'], []]);
});
