// Arguments for any call: mostly of the right shape, so that sockets reach every state, and otherwise anything at all.
import { SIGNATURES } from './signatures.js';

const NUMBERS = [0, 1, 2, 3, 4, 5, 7, 8, 16, 17, 64, 255, 256, 1024, 4096, 65_535, 65_536, 2 ** 31 - 1];
const ODD_NUMBERS = [-1, -2, 0.5, -0, NaN, Infinity, -Infinity, 2 ** 31, 2 ** 32, -(2 ** 31), 2 ** 53, 1e308];
const TEXTS = [
  '',
  'x',
  'localhost',
  'tcp',
  'ftp',
  'loopback',
  '%d and %s',
  '10.0.0.1',
  '%s%n%999999999d',
  '\0',
  '\ud800',
  '__proto__',
  'length',
];
const ADDRESSES = ['0.0.0.0', '0.0.0.0', '127.0.0.1', '10.0.0.1', '10.0.0.1', '10.0.0.2', '10.0.0.9', '10.0.0.255'];
const RARE_ADDRESSES = [
  '::',
  '::1',
  'fd00::1',
  'fd00::2',
  '::ffff:10.0.0.1',
  'ff02::1',
  'fe80::1',
  '224.0.0.1',
  '192.0.2.1',
];
const NODES = ['00:00:00:00:00:00', '02:00:00:00:00:01', '02:00:00:00:00:02', 'ff:ff:ff:ff:ff:ff'];
const PATHS = ['/a', '/b', '\0a', '', '/dev/null', '/'.repeat(300)];
const FIELDS =
  `address port path family length buffer iov iovlen control controlLength addressBuffer level type data fds
  fd events sec usec nsec onoff linger multiaddr interface ident filter flags fflags name accrights accrightsLength net host
  socket protocol`.split(/\s+/);

const LEVELS = {
  SO: 'SOL_SOCKET',
  IP: 'IPPROTO_IP',
  IPV6: 'IPPROTO_IPV6',
  TCP: 'IPPROTO_TCP',
  UDP: 'IPPROTO_UDP',
  LOCAL: 'SOL_LOCAL',
};
const namesByPattern = new Map();

export class Arguments {
  /** What calls gave back, by the name of the call, to be handed to others. */
  results = new Map();
  /** The sockets that the kernel interface has handed out. */
  kernelSockets = [];

  constructor(os, dice) {
    Object.assign(this, { os, dice, numbers: os.personality.abi.numbers });
  }

  for(call) {
    const { dice } = this;
    const signature = SIGNATURES[call] ?? [dice.pick(['fd', 'handle', 'any']), ...dice.list(4, () => 'any')];
    const values = signature.map((maker) => this.make(maker));
    return dice.oneIn(30) ? values.slice(0, dice.below(values.length)) : values;
  }

  /** A maker in capitals stands for one or two of the constants that begin so. */
  make(maker) {
    const { dice } = this;
    if (dice.oneIn(25)) return this.any();
    if (maker in this) return this[maker]();
    if (/^(MSG|O|SOCK)_$/.test(maker) && dice.oneIn(2)) return 0;
    return this.constant(maker) | (dice.oneIn(4) ? this.constant(maker) : 0);
  }

  record(shape) {
    return Object.fromEntries(Object.entries(shape).map(([field, maker]) => [field, this.make(maker)]));
  }

  nameLike(pattern) {
    const key = `${this.os.personality.name} ${pattern}`;
    if (!namesByPattern.has(key)) {
      const start = new RegExp(`^(${pattern})`);
      namesByPattern.set(
        key,
        Object.keys(this.numbers).filter((name) => start.test(name)),
      );
    }
    const names = namesByPattern.get(key);
    return names.length > 0 ? this.dice.pick(names) : '';
  }

  constant = (pattern) => this.numbers[this.nameLike(pattern)] ?? 0;
  small = () => this.dice.below(3);
  number = () => this.dice.pick(NUMBERS);
  fd = () => this.dice.below(this.dice.oneIn(2) ? 8 : 16);
  fds = () => this.dice.list(3, () => this.make('fd'));
  pid = () => this.os.host.kernel.tasks.keys().next().value + this.dice.below(3);
  path = () => this.dice.pick(PATHS);
  resultOf = (call) => this.dice.pick(this.results.get(call) ?? [null]);
  handle = () => this.resultOf(this.dice.pick([...this.results.keys(), 'none']));
  ecb = () => this.resultOf('ecb');
  ecbs = () => this.dice.list(2, () => this.make('ecb'));
  token = () => this.resultOf('closepass');
  set = () => new Set(this.fds());
  text = () => this.dice.pick(this.dice.oneIn(2) ? TEXTS : ADDRESSES);
  values = () => this.dice.list(3, () => this.any());
  so = () => this.dice.pick(this.kernelSockets.length > 0 ? this.kernelSockets : [null]);
  pointer = () => (this.dice.oneIn(2) ? {} : { value: this.number() });
  storage = () => this.make(this.dice.pick(['pointer', 'bytes', 'buffer']));
  upcall = () => this.dice.pick([() => {}, null]);
  mbuf = () => ({ data: this.make('buffer'), next: this.dice.oneIn(2) ? null : this.make('mbuf') });
  timeval = () => this.record({ sec: 'small', usec: 'number' });
  endpoints = () => this.record({ destination: 'address', ...(this.dice.oneIn(3) && { source: 'address' }) });
  zero = () => 0;
  fileOrFd = () => this.make(this.dice.oneIn(2) ? 'fd' : 'bytes');
  countOrPointer = () => this.make(this.dice.pick(['small', 'number', 'pointer']));
  frame = () => this.record({ headers: 'buffers', trailers: 'buffers' });
  stretches = () =>
    this.dice.list(3, () =>
      this.record(this.dice.oneIn(2) ? { data: 'buffer' } : { file: 'fileOrFd', offset: 'small', length: 'number' }),
    );
  hints = () => this.record({ flags: 'AI_', family: 'family', socktype: 'type', protocol: 'protocol' });
  /** Where the platform has a queue of events, it is opened first. */
  queue = () => (this.dice.oneIn(4) ? this.fd() : 3);
  bareHeader = () => (this.dice.oneIn(3) ? this.header() : { ...this.header(), iov: undefined });
  handler = () => this.dice.pick([() => {}, 'ignore', 'default']);
  family = () => this.constant(this.dice.oneIn(10) ? 'AF_' : 'AF_(INET6?|UNIX|NS)$');
  type = () => this.constant(this.dice.oneIn(4) ? 'SOCK_' : 'SOCK_(STREAM|DGRAM)');
  protocol = () => (this.dice.oneIn(6) ? this.constant('IPPROTO_') : 0);
  request = () => this.constant('FIO|SIOC|TIOC|I_');
  bytes = () =>
    this.dice.oneIn(2) ? this.dice.bytes(this.dice.below(48)) : Uint8Array.from(this.dice.list(32, this.small));
  maybeBytes = () => (this.dice.oneIn(2) ? this.bytes() : undefined);
  buffers = () => this.dice.list(3, () => this.make('buffer'));
  headers = () => this.dice.list(3, () => this.make('header'));
  controls = () => (this.dice.oneIn(5) ? this.bytes() : this.dice.list(2, () => this.make('control')));
  pollEntries = () => this.dice.list(3, () => this.record({ fd: 'fd', events: 'POLL' }));
  epollEvent = () => this.record({ events: 'EPOLL(?!_)', data: 'number' });
  kevents = () =>
    this.dice.list(3, () =>
      this.record({ ident: 'fd', filter: 'EVFILT_', flags: 'EV_', fflags: 'NOTE_', data: 'number' }),
    );

  level() {
    this.optionName = this.nameLike(this.dice.oneIn(2) ? 'SO_' : '(IP|IPV6|TCP|UDP|LOCAL)_');
    return this.numbers[LEVELS[this.optionName.split('_')[0]]];
  }

  option = () => this.numbers[this.optionName];

  optionValue() {
    const name = this.optionName ?? '';
    if (/LINGER(_SEC)?$/.test(name)) return this.record({ onoff: 'small', linger: 'number' });
    if (/TIMEO$/.test(name)) return this.timeval();
    if (/MEMBERSHIP|GROUP/.test(name)) return { multiaddr: this.dice.pick(RARE_ADDRESSES), interface: this.small() };
    return this.make(this.dice.pick(['small', 'small', 'number', 'number', 'bytes', 'any']));
  }

  buffer() {
    const buffer = new Uint8Array(this.dice.pick([0, 1, 8, 100, 100, 2000, 70_000]));
    return this.dice.oneIn(20) ? { buffer, length: this.make('number') } : buffer;
  }

  address() {
    const { dice } = this;
    if (dice.oneIn(10))
      return Uint8Array.of(this.family(), this.family(), ...this.bytes().subarray(0, dice.pick([14, 26, 40])));
    const overrides = dice.oneIn(10) ? this.record(dice.pick([{ family: 'AF_' }, { length: 'number' }])) : {};
    if (this.os.personality.name === 'netcon' && !dice.oneIn(5)) {
      return { net: dice.pick([0, 0, 7]), host: dice.pick(NODES), port: dice.pick([0, 5000, 5001]), ...overrides };
    }
    if (dice.oneIn(4)) return { path: this.make('path'), ...overrides };
    const address = dice.pick(dice.oneIn(3) ? RARE_ADDRESSES : ADDRESSES);
    return { address, port: dice.pick([0, 9, 2000, 2100, 2100, 2101]), ...overrides };
  }

  control() {
    const { SOL_SOCKET, SCM_RIGHTS } = this.numbers;
    if (this.dice.oneIn(2)) return { level: SOL_SOCKET, type: SCM_RIGHTS, fds: this.make('fds') };
    return {
      level: this.level(),
      type: this.dice.oneIn(3) ? this.constant('SCM_') : this.option(),
      data: this.optionValue(),
    };
  }

  header() {
    const optional = {
      address: 'address',
      control: 'controls',
      controlLength: 'number',
      iovlen: 'number',
      accrights: 'fds',
    };
    return this.record({
      iov: 'buffers',
      ...Object.fromEntries(Object.entries(optional).filter(() => this.dice.oneIn(5))),
    });
  }

  any(depth = 2) {
    const { dice } = this;
    const inner = () => this.any(depth - 1);
    const flat = [
      () =>
        dice.pick([undefined, null, true, false, 0n, -1n, 2n ** 64n, Symbol.iterator, Object.create(null), () => {}]),
      () => dice.pick([new Array(3), new Set([3, 4]), new Map(), new ArrayBuffer(4), new Uint16Array(2), {}, []]),
      () => dice.pick(ODD_NUMBERS),
      () => dice.pick(TEXTS),
      () => this.constant(''),
      ...[this.number, this.fd, this.bytes, this.handle],
    ];
    const nested = [
      () => dice.list(3, inner),
      () => Object.fromEntries(dice.list(4, () => [dice.pick(FIELDS), inner()])),
      () => this.address(),
    ];
    return dice.pick(depth > 0 && dice.oneIn(4) ? nested : flat)();
  }
}
