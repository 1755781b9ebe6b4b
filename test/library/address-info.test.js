// getaddrinfo and getnameinfo, as each C library's source has them. test/sdk/calls.test.js holds two against the real ones.
import test from 'ava';
import { decode, encode } from '@dnsquery/dns-packet';
import { attempt, listening, tcp, udp } from '../support/kit.js';
import { stage } from '../support/stage.js';

const HOSTS = '10.0.0.2 both.example both\nfd99::2 both.example both\n10.0.0.9 four';
const PLATFORMS = ['linux', 'freebsd', 'darwin', 'illumos'];

function site(t, personality, settings = { hosts: HOSTS }) {
  const { network, peer } = stage(t, personality);
  const os = network.addHost({ personality, address: '10.0.0.50/24', settings }).spawn();
  const find = (node, service, hints, pick = ({ addr }) => addr.address) =>
    attempt(async () =>
      (await os.getaddrinfo(node, service, { socktype: os.constants.SOCK_STREAM, ...hints })).map(pick),
    );
  return { os, peer, c: os.constants, find };
}

for (const name of PLATFORMS) {
  test(`${name}: a result is ready for socket and connect`, async (t) => {
    const { os, peer, c } = site(t, name);
    const { port } = listening(peer).address;
    const [found] = await os.getaddrinfo('BOTH', `${port}`, { socktype: c.SOCK_STREAM, flags: c.AI_CANONNAME });
    t.deepEqual(found, {
      family: c.AF_INET,
      socktype: c.SOCK_STREAM,
      protocol: 6,
      addr: { address: '10.0.0.2', port },
      canonname: 'both.example',
    });
    await t.notThrowsAsync(os.connect(tcp(os), found.addr));
  });

  test(`${name}: the family and its flags choose among a name's addresses`, async (t) => {
    const { c, find } = site(t, name);
    t.deepEqual(
      await find('both', 'http', { flags: c.AI_PASSIVE }),
      ['10.0.0.2', 'fd99::2'],
      'what has no route is last',
    );
    t.deepEqual(await find('both', 'http', { flags: c.AI_ADDRCONFIG }), ['10.0.0.2']);
    t.deepEqual(await find('four', 'http', { family: c.AF_INET6, flags: c.AI_V4MAPPED }), ['::ffff:10.0.0.9']);
    t.deepEqual(await find('both', 'http', { family: c.AF_INET6, flags: c.AI_V4MAPPED | c.AI_ALL }), [
      'fd99::2',
      '::ffff:10.0.0.2',
    ]);
  });

  test(`${name}: getnameinfo gives names where it knows them`, async (t) => {
    const { os, c } = site(t, name);
    t.deepEqual(await os.getnameinfo({ address: 'fd99::2', port: 80 }), { host: 'both.example', service: 'http' });
    t.deepEqual(await os.getnameinfo({ address: '10.9.9.9', port: 4001 }), { host: '10.9.9.9', service: '4001' });
    await t.throwsAsync(os.getnameinfo({ address: '10.9.9.9', port: 1 }, c.NI_NAMEREQD), { code: 'EAI_NONAME' });
  });
}

test("an error has the platform's number and its quirk, and leaves errno alone", async (t) => {
  const errors = [];
  for (const name of PLATFORMS) {
    const { os } = site(t, name);
    const { code, errno, quirk } = await t.throwsAsync(os.getaddrinfo('10.0.0.2', 'no-such-service'));
    t.deepEqual([quirk, os.errno], ['getaddrinfo-unknown-service', 0]);
    t.not(os.gai_strerror(errno), 'Unknown error');
    errors.push(`${code} ${errno}`);
  }
  t.deepEqual(errors, ['EAI_SERVICE -8', 'EAI_SERVICE 9', 'EAI_NONAME 8', 'EAI_SERVICE 9']);
});

test('without a type, darwin offers UDP and TCP, and illumos what the services table has first', async (t) => {
  const protocols = (name, service, hints) =>
    site(t, name).find('10.0.0.2', service, { socktype: 0, ...hints }, ({ protocol }) => protocol);
  t.deepEqual(await protocols('darwin', '4001'), [17, 6]);
  t.is(await protocols('darwin', '4001', { protocol: 132 }), 'EAI_BADHINTS');
  t.is(await protocols('illumos', '4001'), 'EAI_SERVICE');
  t.deepEqual(await protocols('illumos', '69'), [17]);
  t.deepEqual(await protocols('illumos', null), [0]);
  t.deepEqual(await protocols('illumos', '4001', { flags: 0x40 }), [6, 17, 132]);
});

test('a name server is asked for both families, and for names', async (t) => {
  const { os, peer, c, find } = site(t, 'freebsd', { nameServer: '10.0.0.2' });
  const records = {
    'A web': '10.0.0.7',
    'AAAA web': 'fd99::7',
    'AAAA six': 'fd99::6',
    'PTR 7.0.0.10.in-addr.arpa': 'web',
  };
  const fd = udp(peer);
  peer.bind(fd, { address: '0.0.0.0', port: 53 });
  void (async () => {
    for (const buffer = new Uint8Array(512); ;) {
      const { bytes, address } = await peer.recvfrom(fd, buffer);
      const { id, questions } = decode(Buffer.from(buffer.subarray(0, bytes)));
      const [{ type, name }] = questions;
      const data = records[`${type} ${name}`];
      const flags = name === 'busy' ? 2 : name === 'nowhere' ? 3 : 0;
      await peer.sendto(
        fd,
        encode({ type: 'response', id, flags, questions, answers: data ? [{ type, name, data }] : [] }),
        0,
        address,
      );
    }
  })();
  t.deepEqual(await find('web', null), ['10.0.0.7', 'fd99::7']);
  t.deepEqual(await find('six', null), ['fd99::6']);
  t.deepEqual([await find('nowhere', null), await find('busy', null)], ['EAI_NONAME', 'EAI_AGAIN']);
  t.is((await os.getnameinfo({ address: '10.0.0.7', port: 0 }, c.NI_NAMEREQD)).host, 'web');
  t.deepEqual(os.host.netstat().sockets, [], 'no socket is left');
});
