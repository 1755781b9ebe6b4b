import { decode, encode } from '@dnsquery/dns-packet';
import { fails, site, udp } from '../mvs/support.js';
import { testOn } from '../support/tested-names.js';

const test = testOn('mvs');

const HOSTS = '10.0.0.7 Table.example alias\n10.0.0.8 www.example';
const [SERVER_FAILURE, NAME_ERROR, REFUSED] = [2, 3, 5];
const ZONE = {
  'www.example': [
    { type: 'CNAME', name: 'www.example', data: 'web.example' },
    { type: 'A', name: 'web.example', data: '10.1.0.1' },
    { type: 'A', name: 'web.example', data: '10.1.0.2' },
  ],
  '1.0.1.10.in-addr.arpa': [{ type: 'PTR', name: '1.0.1.10.in-addr.arpa', data: 'web.example' }],
  'mail-only.example': [],
  'busy.example': SERVER_FAILURE,
  'secret.example': REFUSED,
};

function answer({ id, questions }) {
  const found = ZONE[questions[0].name.toLowerCase()] ?? NAME_ERROR;
  const outcome = Array.isArray(found) ? { answers: found } : { flags: found };
  return encode({ type: 'response', id, questions, ...outcome });
}

/** A host whose name server is on the peer. `replies` gives the datagrams that answer a query. */
function withNameServer(t, personality, replies = (query) => [answer(query)]) {
  const opened = site(t, { nameServer: '10.0.0.2', hosts: HOSTS }, personality);
  const { peer } = opened;
  const fd = udp(peer);
  peer.bind(fd, { address: '0.0.0.0', port: 53 });
  void (async () => {
    for (const buffer = new Uint8Array(512); ;) {
      const { bytes, address } = await peer.recvfrom(fd, buffer);
      for (const reply of replies(decode(buffer.subarray(0, bytes)))) await peer.sendto(fd, reply, 0, address);
    }
  })();
  return opened;
}

const entry = (name, aliases, ...addresses) => ({ name, aliases, addrtype: 2, length: 4, addresses });

test('gethostbyname, gethostbyaddr: ask the name server first on MVS', async (t) => {
  const { os, c } = withNameServer(t, 'mvs');
  t.deepEqual(await os.gethostbyname('www.example'), entry('web.example', ['www.example'], '10.1.0.1', '10.1.0.2'));
  t.deepEqual(await os.gethostbyaddr(Uint8Array.of(10, 1, 0, 1), c.AF_INET), entry('web.example', [], '10.1.0.1'));
  t.deepEqual([os.host.netstat().sockets, os.host.kernel.openFiles], [[], 1], 'no socket is left');
});

test('gethostbyname searches the table first on Linux', async (t) => {
  const { os } = withNameServer(t, 'linux');
  t.deepEqual((await os.gethostbyname('www.example')).addresses, ['10.0.0.8']);
  t.is((await os.gethostbyaddr('10.1.0.1')).name, 'web.example');
});

test('h_errno: tells why a look-up failed, and errno stays as it was', async (t) => {
  const { os, c } = withNameServer(t, 'mvs');
  for (const [name, error] of [
    ['nowhere.example', 'HOST_NOT_FOUND'],
    ['mail-only.example', 'NO_ADDRESS'],
    ['busy.example', 'TRY_AGAIN'],
    ['secret.example', 'NO_RECOVERY'],
    ['not..valid', 'HOST_NOT_FOUND'],
  ]) {
    t.deepEqual([await os.gethostbyname(name), os.h_errno, os.errno], [null, c[error], 0], name);
  }
});

test('gethostbyname: falls back on the table when the server is not running or is silent', async (t) => {
  const found = entry('Table.example', ['alias'], '10.0.0.7');
  const stopped = site(t, { nameServer: '10.0.0.2', hosts: HOSTS });
  t.deepEqual(await stopped.os.gethostbyname('ALIAS'), found);
  t.deepEqual(await stopped.os.gethostbyaddr('10.0.0.7'), found);
  t.deepEqual([await stopped.os.gethostbyname('other'), stopped.os.h_errno], [null, stopped.c.HOST_NOT_FOUND]);
  t.is(stopped.network.now(), 0);
  const silent = withNameServer(t, 'mvs', () => []);
  t.deepEqual(await silent.os.gethostbyname('table.example.'), found);
  t.deepEqual([await silent.os.gethostbyname('other'), silent.os.h_errno], [null, silent.c.TRY_AGAIN]);
});

test('gethostbyname: asks again after a loss, and ignores what is no answer to its question', async (t) => {
  let queries = 0;
  const { os } = withNameServer(t, 'mvs', (query) => {
    const elsewhere = { ...query, questions: [{ type: 'A', name: 'nowhere.example' }] };
    const noise = [Uint8Array.of(1, 2, 3), answer(elsewhere), encode({ ...query, type: 'response', id: query.id ^ 1 })];
    return queries++ === 0 ? noise : [answer(query)];
  });
  t.is((await os.gethostbyname('www.example')).name, 'web.example');
  t.is(queries, 2);
});

test('gethostname: is known to the built-in table, and reports in h_errno on MVS', async (t) => {
  const { os, peer, c } = site(t, { hostname: 'MVSA' });
  t.deepEqual([os.gethostname(), os.gethostname(2)], ['MVSA', 'MV']);
  t.deepEqual((await os.gethostbyname('mvsa')).addresses, ['10.0.0.3']);
  t.deepEqual((await os.gethostbyname('localhost')).addresses, ['127.0.0.1']);
  t.deepEqual((await os.gethostbyname('10.9.8.7')).addresses, ['10.9.8.7']);
  t.deepEqual([os.gethostname(0), os.h_errno, os.errno], [null, c.HOST_NOT_FOUND, 0]);
  await fails(t, 'EINVAL', () => peer.gethostname(0));
});

test('getnetbyname, getnetbyaddr: search the networks table', (t) => {
  const { os, c } = site(t, { networks: 'campus 172.16 school\nlater 172.16' });
  const campus = { name: 'campus', aliases: ['school'], addrtype: c.AF_INET, net: 0xac10 };
  t.deepEqual([os.getnetbyname('school'), os.getnetbyaddr(0xac10, c.AF_INET)], [campus, campus]);
  t.deepEqual([os.getnetbyaddr(0xac10, c.PF_NS), os.getnetbyname('x'), os.h_errno], [null, null, c.NET_NOT_FOUND]);
});

test('getprotobyname, getprotobynumber: search the protocols table', (t) => {
  const { os, peer, c } = site(t, {});
  const tcp = { name: 'tcp', aliases: ['TCP'], proto: 6 };
  t.deepEqual([os.getprotobyname('TCP'), os.getprotobynumber(6)], [tcp, tcp]);
  t.deepEqual([os.getprotobynumber(200), os.h_errno], [null, c.PROTO_NOT_FOUND]);
  t.deepEqual([peer.getprotobynumber(200), peer.h_errno], [null, 0]);
});

test('getservbyname, getservbyport: search the services table, under one protocol or any', (t) => {
  const { os, c } = site(t, {});
  t.deepEqual(os.getservbyname('mail', 'tcp'), { name: 'smtp', aliases: ['mail'], port: 25, proto: 'tcp' });
  t.deepEqual([os.getservbyport(514, null).name, os.getservbyport(514, 'udp').name], ['shell', 'syslog']);
  t.deepEqual([os.getservbyname('smtp', 'udp'), os.h_errno], [null, c.SERV_NOT_FOUND]);
});
