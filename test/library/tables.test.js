// The four tables, as people save them.
import test from 'ava';
import { UsageError } from 'polysock';
import { site } from '../mvs/support.js';

const TABLES = {
  hosts: ['10.0.0.7 Gate.Example gw', (os) => os.gethostbyname('gate.example'), { addresses: ['10.0.0.7'] }],
  services: ['cics 3000/tcp gw', (os) => os.getservbyname('cics', 'tcp'), { port: 3000 }],
  protocols: ['vrrp 112 gw', (os) => os.getprotobyname('vrrp'), { proto: 112 }],
  networks: ['campus 172.16 gw', (os) => os.getnetbyname('campus'), { net: 0xac10 }],
};
const utf16 = (text) => Buffer.from(text, 'utf16le');
const SAVED_AS = {
  'UTF-8': (line) => Buffer.from(`${line}\n`),
  CRLF: (line) => Buffer.from(`# first\r\n${line}\r\n`),
  CR: (line) => Buffer.from(`# first\r${line}\r`),
  'a byte-order mark': (line) => Buffer.from(`\ufeff${line}`),
  'text with a byte-order mark': (line) => `\ufeff${line}`,
  'two files joined': (line) => Buffer.from(`\ufeff# first\n\ufeff${line}`),
  'UTF-16LE': (line) => utf16(`\ufeff${line}\r\n`),
  'UTF-16BE': (line) => utf16(`\ufeff${line}\r\n`).swap16(),
  'UTF-16LE without a mark': (line) => utf16(line),
  'UTF-16BE without a mark': (line) => utf16(line).swap16(),
  'tabs, comments and blank lines': (line) => `\n  \n\t${line.replaceAll(' ', '\t \t')}# why\n\n`,
  'a Latin-1 comment': (line) => Buffer.from(`${line} # Zürich`, 'latin1'),
  'no-break spaces': (line) => line.replaceAll(' ', '\xa0'),
  'a DOS end mark': (line) => `${line}\r\n\x1a`,
};

for (const [table, [line, lookUp, expected]] of Object.entries(TABLES)) {
  test(`a ${table} file reads alike however it was saved`, async (t) => {
    for (const [form, save] of Object.entries(SAVED_AS)) {
      t.like(await lookUp(site(t, { [table]: save(line) }).os), { ...expected, aliases: ['gw'] }, form);
    }
  });
}

test('IPv6 lines in a hosts file are passed over, and the first line that matches wins', async (t) => {
  const { os } = site(t, { hosts: '::1 localhost\nfe80::1%lo0 localhost\n127.0.0.1 localhost\n127.0.0.9 localhost' });
  t.deepEqual((await os.gethostbyname('localhost')).addresses, ['127.0.0.1']);
});

for (const [table, source, message] of [
  ['hosts', '# ok\r\n\r\ngate 10.0.0.7', /hosts table, line 3 \("gate 10.0.0.7"\): start with an address/],
  ['hosts', '10.0.0.010 gate', /line 1 .*leading zeros/],
  ['hosts', '10.0.0.7', /line 1 .*needs a name/],
  ['hosts', Buffer.from('10.0.0.7 zürich', 'latin1'), /line 1 .*not UTF-8/],
  ['hosts', '10.0.0.7 a\x1b[2J', /^\P{Cc}+$/u],
  ['hosts', '\x1b[32m10.0.0.7 gate', /line 1 .*control characters/],
  ['hosts', Buffer.from('# ok\n10.0.0.7 ga\0te'), /line 2 .*NUL/],
  ['hosts', utf16('# comment\r\n10.0.0.7 gate').toString(), /line 2 .*pass its bytes/],
  ['hosts', '/etc/hosts', /contents of the file, not its path/],
  ['hosts', utf16('10.0.0.7 gate').toString(), /pass its bytes/],
  ['hosts', new Uint8Array(2 ** 24 + 1), /larger than 16 MiB/],
  ['hosts', 7, /bytes or its text/],
  ['services', 'a 1/tcp\nb 70000/tcp', /line 2 .*65535/],
  ['services', 'a 21', /line 1 .*21\/tcp/],
  ['protocols', 'tcp six', /line 1 .*protocol number/],
  ['networks', 'campus 172.16/16', /line 1 .*network number/],
]) {
  test(`a bad ${table} table is refused with ${message}`, (t) => {
    t.throws(() => site(t, { [table]: source }), { instanceOf: UsageError, message });
  });
}
