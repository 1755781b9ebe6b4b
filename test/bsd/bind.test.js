import { drain } from '#dist/core/inet/probe-kit.js';
import {
  ANY,
  at,
  attempt,
  both,
  bound,
  bytes,
  inTurn,
  listening,
  LOOPBACK,
  nonblocking,
  receiveText,
  row,
  settle,
  status,
  tcp,
  tcp6,
  udp,
  withOptions,
} from './rows.js';

const GROUP = '239.1.2.3';
const flagged = (os, create, option) => withOptions(os, create(os), option ? { [option]: 1 } : {});
let lastPort = 3000;

/** Binds two sockets to one port, and tells how the second fared. */
function overlap(holderOs, newcomerOs, create, [held, holderOption], [wanted, newcomerOption]) {
  const port = ++lastPort;
  const holder = bound(holderOs, flagged(holderOs, create, holderOption), { address: held, port });
  if (create === tcp) holderOs.listen(holder, 1);
  return status(() => newcomerOs.bind(flagged(newcomerOs, create, newcomerOption), { address: wanted, port }));
}

/** The outcomes of each pair of claims, which must be the same for TCP and UDP. */
async function overlaps(os, pairs, newcomerOs = os) {
  const outcomes = [];
  for (const [first, second] of pairs) {
    const seen = await Promise.all([tcp, udp].map((create) => overlap(os, newcomerOs, create, first, second)));
    outcomes.push([...new Set(seen)].join(' or '));
  }
  return outcomes;
}

/** How many of 40 datagrams from as many ports each of two sockets on one port gets, the older first. */
async function shares(stage, option) {
  const { os, peer } = stage;
  const fds = [0, 1].map(() => bound(os, flagged(os, udp, option), { address: ANY, port: 2000 }));
  for (let sender = 0; sender < 40; sender++) await peer.sendto(udp(peer), 'x', 0, at(os, 2000));
  await settle(stage);
  return [await drain(os, fds[0]), await drain(os, fds[1])];
}

row('bind-exact-length', both(Array(7).fill('EINVAL')), ({ os, peer }) =>
  inTurn(
    [28, 128].flatMap((length) => [
      () => os.bind(tcp(os), { address: ANY, port: 0, length }),
      () => os.connect(tcp(os), { ...at(peer, 9), length }),
      () => os.sendto(udp(os), 'x', 0, { ...at(peer, 9), length }),
    ]),
    () => os.bind(tcp6(os), { address: '::', port: 0, length: 128 }),
  ),
);

row('bind-length-extremes', both(['EINVAL', 'ENAMETOOLONG']), ({ os }) =>
  inTurn([1, 256].map((length) => () => os.bind(tcp(os), bytes(length)))),
);

row('bind-null-address', { freebsd: ['EFAULT'], darwin: ['EDESTADDRREQ'] }, ({ os }) =>
  inTurn(() => os.bind(tcp(os), null)),
);

row(
  'bind-af-unspec',
  { freebsd: ['ok', 'EAFNOSUPPORT', 'EAFNOSUPPORT', 'EAFNOSUPPORT'], darwin: ['ok', 'ok', 1, 'ok'] },
  ({ os, peer }) =>
    inTurn(
      [ANY, LOOPBACK].map((address) => () => os.bind(tcp(os), { family: 0, address, port: 0 })),
      () => os.sendto(udp(os), 'x', 0, { ...at(peer, 9), family: 0 }),
      () => os.connect(tcp(os), { ...listening(peer).address, family: 0 }),
    ),
);

row('bind-twice', both(['EINVAL', 'EINVAL']), ({ os }) =>
  inTurn([tcp, udp].map((create) => () => os.bind(bound(os, create(os), at(os, 0)), at(os, 0)))),
);

row('bind-127-0-0-2', both(['EADDRNOTAVAIL']), ({ os }) =>
  inTurn(() => os.bind(tcp(os), { address: '127.0.0.2', port: 0 })),
);

row('bind-tcp-multicast', both(['EAFNOSUPPORT']), ({ os }) =>
  inTurn(() => os.bind(tcp(os), { address: '224.0.0.1', port: 0 })),
);

row('bind-reserved-port', { freebsd: ['EACCES', 'EACCES', 'ok'], darwin: ['ok', 'EACCES', 'ok'] }, ({ os }) => {
  const user = os.host.spawn({ uid: 1000 });
  return inTurn(
    [
      [ANY, 1],
      [LOOPBACK, 1023],
      [LOOPBACK, 1024],
    ].map(
      ([address, port]) =>
        () =>
          user.bind(tcp(user), { address, port }),
    ),
  );
});

row(
  'bind-ephemeral',
  { freebsd: ['random from 10000', 'random from 10000'], darwin: ['in sequence from 49152', 'random from 49152'] },
  ({ os }) =>
    [tcp, udp].map((create) => {
      const ports = Array.from({ length: 200 }, () => os.getsockname(bound(os, create(os), at(os, 0))).port);
      const order = ports.every((port, index) => port === ports[0] + index) ? 'in sequence' : 'random';
      return `${order} from ${[49152, 10000, 0].find((first) => Math.min(...ports) >= first)}`;
    }),
);

row('bind-ephemeral: none is left', { freebsd: ['ok', 'ok', 'EADDRNOTAVAIL', 'EADDRNOTAVAIL'] }, ({ network }) => {
  const os = network.addHost({ personality: 'freebsd', settings: { 'net.inet.ip.portrange.last': 10_001 } }).spawn();
  return inTurn(
    Array(3).fill(() => os.bind(udp(os), { address: ANY, port: 0 })),
    () => os.sendto(udp(os), 'x', 0, { address: LOOPBACK, port: 9 }),
  );
});

row('reuse-none', both(Array(4).fill('EADDRINUSE')), ({ os }) =>
  overlaps(os, [
    [[ANY], [ANY]],
    [[ANY, 'SO_REUSEADDR'], [LOOPBACK]],
    [[LOOPBACK, 'SO_REUSEPORT'], [ANY]],
    [[LOOPBACK, 'SO_REUSEPORT'], [LOOPBACK]],
  ]),
);

row('reuseaddr-wild-vs-specific', both(['ok', 'ok']), ({ os }) =>
  overlaps(os, [
    [[ANY], [LOOPBACK, 'SO_REUSEADDR']],
    [[LOOPBACK], [ANY, 'SO_REUSEADDR']],
  ]),
);

row(
  'reuseaddr-wild-vs-specific: the specific address gets its traffic',
  both(['ok', 'EAGAIN']),
  async ({ os, peer }) => {
    const wide = listening(os);
    const narrow = bound(os, flagged(os, tcp, 'SO_REUSEADDR'), wide.address);
    os.listen(narrow, 1);
    await peer.connect(tcp(peer), wide.address);
    return Promise.all([narrow, wide.fd].map((fd) => status(() => os.accept(nonblocking(os, fd)))));
  },
);

row('reuseaddr-same-address', both(['EADDRINUSE', 'EADDRINUSE']), ({ os }) =>
  overlaps(
    os,
    [ANY, LOOPBACK].map((address) => Array(2).fill([address, 'SO_REUSEADDR'])),
  ),
);

row('reuseaddr-time-wait', { freebsd: ['EADDRINUSE', 'ok', 'EADDRINUSE', 'ok'] }, async (stage) => {
  const { os, peer } = stage;
  const listener = listening(os);
  const client = tcp(peer);
  await peer.connect(client, listener.address);
  const { fd } = await os.accept(listener.fd);
  await os.close(listener.fd);
  const rebind = () =>
    inTurn(
      [undefined, 'SO_REUSEADDR'].map(
        (option) => () => os.close(bound(os, flagged(os, tcp, option), { ...listener.address, address: ANY })),
      ),
    );
  const whileConnected = await rebind();
  await os.close(fd);
  await peer.close(client);
  await settle(stage);
  return [...whileConnected, ...(await rebind())];
});

row('reuseaddr-multicast', { freebsd: ['copy', 'copy'] }, async ({ os, peer }) => {
  const join = { SO_REUSEADDR: 1, IP_ADD_MEMBERSHIP: { multiaddr: GROUP } };
  const fds = [0, 1].map(() => bound(os, withOptions(os, udp(os), join), { address: GROUP, port: 2000 }));
  await peer.sendto(udp(peer), 'copy', 0, { address: GROUP, port: 2000 });
  return Promise.all(fds.map((fd) => receiveText(os, fd)));
});

row('reuseport-same-address', { freebsd: [0, 40] }, (stage) => shares(stage, 'SO_REUSEPORT'));

const oneSided = (option) => [
  [[ANY], [ANY, option]],
  [[ANY], [LOOPBACK, option]],
  [[LOOPBACK], [ANY, option]],
];

row('reuseport-one-side', both(['EADDRINUSE', 'ok', 'ok']), ({ os }) => overlaps(os, oneSided('SO_REUSEPORT')));

row('reuseport-one-side: SO_REUSEPORT_LB', { freebsd: ['EADDRINUSE', 'ok', 'ok'] }, ({ os }) =>
  overlaps(os, oneSided('SO_REUSEPORT_LB')),
);

row('reuseport-lb', { freebsd: [true, 40, 'EADDRINUSE', 'EADDRINUSE'] }, async (stage) => {
  const [older, newer] = await shares(stage, 'SO_REUSEPORT_LB');
  const mixed = [
    [ANY, 'SO_REUSEPORT'],
    [ANY, 'SO_REUSEPORT_LB'],
  ];
  return [older > 5 && newer > 5, older + newer, ...(await overlaps(stage.os, [mixed, mixed.toReversed()]))];
});

row(
  'reuse-other-user',
  { freebsd: ['EADDRINUSE', 'EADDRINUSE', 'EADDRINUSE'], darwin: ['EADDRINUSE', 'ok', 'EADDRINUSE'] },
  ({ os }) =>
    overlaps(
      os,
      [
        [
          [ANY, 'SO_REUSEADDR'],
          [LOOPBACK, 'SO_REUSEADDR'],
        ],
        [
          [ANY, 'SO_REUSEPORT'],
          [ANY, 'SO_REUSEPORT'],
        ],
        [
          [LOOPBACK, 'SO_REUSEPORT'],
          [LOOPBACK, 'SO_REUSEPORT'],
        ],
      ],
      os.host.spawn({ uid: 1000 }),
    ),
);

row('reuse-other-user: SO_REUSESHAREUID', { darwin: ['ok'] }, ({ os }) =>
  overlaps(
    os,
    [
      [
        [ANY, 'SO_REUSESHAREUID'],
        [LOOPBACK, 'SO_REUSEADDR'],
      ],
    ],
    os.host.spawn({ uid: 1000 }),
  ),
);

row('reuse-other-user: load-balancing groups and connections', { freebsd: ['ok', 'ok'] }, async ({ os, peer }) => {
  const user = os.host.spawn({ uid: 1000 });
  const client = bound(os, tcp(os), at(os, 2000));
  await os.connect(client, listening(peer).address);
  return [
    ...(await overlaps(os, [Array(2).fill([ANY, 'SO_REUSEPORT_LB'])], user)),
    await attempt(() => user.bind(flagged(user, tcp, 'SO_REUSEADDR'), { address: ANY, port: 2000 })),
  ];
});

row('bind-raw-port', { freebsd: ['EADDRNOTAVAIL', 'ok'], darwin: ['ok', 'ok'] }, async ({ os, c }) => {
  const bindRaw = (address) => status(() => os.bind(os.socket(c.AF_INET, c.SOCK_RAW, 253), { address, port: 2000 }));
  return [await bindRaw('127.0.0.1'), await bindRaw('0.0.0.0')];
});
