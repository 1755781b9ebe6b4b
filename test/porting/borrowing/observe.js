// Runs a script as one personality. Each platform has numbers of its own, so what a call gives is shown by name.
import { crc32 } from 'node:zlib';
import { Network, NotOnPlatformError } from '#dist/index.js';
import { CALLS } from '#dist/porting/sequences/calls.js';
import { Performance } from '#dist/porting/sequences/performance.js';
import { bitNames, errorName, hex, optionOf, room, showData, sizes, toNumber } from '#dist/porting/sequences/words.js';

/** These start the result of a line that the platform cannot compile, or that polysock does not model for it. */
export const [NOT_ON_PLATFORM, NOT_REPRODUCED] = ['not on the platform', 'not reproduced'];

const ALWAYS_POLLED = ['POLLERR', 'POLLHUP', 'POLLNVAL'];
const WATCHED = ['POLLIN', 'POLLPRI', 'POLLOUT', 'POLLRDHUP', 'POLLRDBAND', 'POLLWRBAND'];
const STATUS_FLAGS = ['O_RDWR', 'O_NONBLOCK', 'FASYNC'];
const NAMED_VALUES = { SO_TYPE: /^SOCK_(STREAM|DGRAM|SEQPACKET|RAW)$/, SO_DOMAIN: /^AF_(INET6?|UNIX)$/ };
const LEVEL_OF = { IP: 'IPPROTO_IP', IPV6: 'IPPROTO_IPV6' };
const CONTROL_TYPES = /^(SCM_|IP_(RECV|TTL|TOS|PKTINFO|ORIG)|IPV6_(PKTINFO|HOPLIMIT|TCLASS|RECVERR)$)/;

/**
 * An option's word, with its level. Where IPPROTO_IP has the number of SOL_LOCAL, an option of the one level on a socket
 * of the other is some third option, whichever has its number there. So is an option of any protocol, where AF_UNIX does
 * not look at the level.
 */
function withLevel(vocabulary, os, fd, option) {
  const level = vocabulary.options.find(({ name }) => name === option)?.level;
  const word = level ? `${level}:${option}` : option;
  const isAtLevelZero = vocabulary.hasLocalLevel && /^(IP_|IPPROTO_IP:|SOL_LOCAL:)/.test(word);
  const isLocalByNumber = vocabulary.ignoresUnixLevel && /^(IPPROTO_|IPV6_|TCP_|UDP_)/.test(word);
  if ((isAtLevelZero || isLocalByNumber) && 'path' in os.getsockname(fd) !== (level === 'SOL_LOCAL')) {
    throw new NotOnPlatformError(option, os.personality.name);
  }
  return word;
}

function readOption({ vocabulary }, os, fd, option, size) {
  const [level, number] = optionOf(os, withLevel(vocabulary, os, fd, option));
  if (size !== undefined) return `length ${os.getsockopt(fd, level, number, new Uint8Array(Number(size)))}`;
  const value = os.getsockopt(fd, level, number);
  if (option === 'SO_ERROR') return errorName(os, value);
  if (option in NAMED_VALUES) return os.personality.abi.nameOf(value, NAMED_VALUES[option]);
  if (value instanceof Uint8Array) return hex(value);
  // A flag that is on may read as its option's number. Where that is 1, nobody can tell.
  const isOn = (flag) => flag === number || (flag === 1 && vocabulary.numberedOne.has(option));
  const isFlag = vocabulary.options.some(({ name, format }) => name === option && format === 'flag');
  if (isFlag && option.startsWith('SO_') && isOn(value)) return option;
  return JSON.stringify(value, (key, field) => (key === 'onoff' && isOn(field) ? option : field));
}

/** A program for both platforms has no name for any other bit. */
const sharedBits = (os, bits, names) => names.filter((name) => bits & os.constants[name]).join('|');

function showControl(run, os, { level, type, data, fds }) {
  if (fds) return `rights:${fds.map((fd) => run.adopt(os, fd))}`;
  const prefix = { [os.constants.SOL_SOCKET]: 'SCM_', 0: 'IP_' }[level] ?? 'IPV6_';
  const names = [...run.vocabulary.constants].filter((name) => name.startsWith(prefix) && CONTROL_TYPES.test(name));
  return `${names.find((name) => os.constants[name] === type)}:${hex(data)}`;
}

function showMessage(run, os, iov, { bytes, address, flags, control, accrights = [] }) {
  const parts = [
    `${bytes}${showData(iov)} from ${run.addresses.show(address)}`,
    sharedBits(os, flags, run.messageFlags),
  ];
  const passed = accrights.map((fd) => run.adopt(os, fd));
  return [...parts, ...control.map((message) => showControl(run, os, message)), ...passed].join(' ');
}

const hasAccessRights = ({ personality }) => personality.quirks['msghdr-flavour']?.value === 'msg_accrights';

/** For a line that passes MSG_DONTWAIT if its process has that flag, though the other platform may lack it. */
function withSharedFlags(call) {
  return (run, { os, fd }) => {
    const plain = { constants: {}, send: os.send.bind(os), recv: os.recv.bind(os) };
    return call(run, { os: run.vocabulary.constants.has('MSG_DONTWAIT') ? os : plain, fd });
  };
}

const PORTABLE_CALLS = {
  ...CALLS,
  fill: withSharedFlags(CALLS.fill),
  drain: withSharedFlags(CALLS.drain),
  getsockopt: (run, { os, fd }, option, size) => readOption(run, os, fd, option, size),
  setsockopt: (run, { os, fd }, option, value) =>
    CALLS.setsockopt(run, { os, fd }, withLevel(run.vocabulary, os, fd, option), value),
  /** Reads every option that both platforms have. */
  options: (run, { os, fd }) =>
    run.vocabulary.options
      .map(({ name }) => {
        try {
          return `${name}=${readOption(run, os, fd, name)}`;
        } catch (error) {
          return `${name}=${run.showFailure(error)}`;
        }
      })
      .join('; '),
  fcntl(run, socket, command, value) {
    const result = CALLS.fcntl(run, socket, command, value);
    return command === 'F_GETFL' ? sharedBits(socket.os, result, run.statusFlags) : result;
  },
  ioctl: (...parameters) => JSON.stringify(CALLS.ioctl(...parameters)),
  async poll(run, { os, fd }, events, timeout = '0') {
    const entry = { fd, events: toNumber(os, events) };
    await os.poll([entry], Number(timeout));
    return bitNames(os, entry.revents, [...events.split('|').filter((name) => name !== '0'), ...ALWAYS_POLLED]);
  },
  /** `enclosed` is descriptors to pass, or a control message such as `IP_TTL=7`. */
  sendmsg(run, { os, fd }, vectors, address, flags, enclosed) {
    const [type, value] = enclosed?.split('=') ?? [];
    if (!value && !(enclosed && hasAccessRights(os)))
      return CALLS.sendmsg(run, { os, fd }, vectors, address, flags, enclosed);
    const header = { iov: sizes(vectors).map((size) => run.data(size)), address: run.address(os, address) };
    const extra = value
      ? {
          control: [
            { level: os.constants[LEVEL_OF[type.split('_')[0]]], type: os.constants[type], data: Number(value) },
          ],
        }
      : { accrights: enclosed.split(',').map((name) => run.descriptor(name).fd) };
    return os.sendmsg(fd, { ...header, ...extra }, toNumber(os, flags));
  },
  async recvmsg(run, { os, fd }, vectors, flags, length) {
    const header = {
      iov: room(vectors),
      [hasAccessRights(os) ? 'accrightsLength' : 'controlLength']: length && Number(length),
    };
    return showMessage(run, os, header.iov, await os.recvmsg(fd, header, toNumber(os, flags)));
  },
  async recvmmsg(run, { os, fd }, messages, flags, timeout) {
    const headers = room(messages).map((buffer) => ({ iov: [buffer] }));
    const results = await os.recvmmsg(fd, headers, toNumber(os, flags), timeout && Number(timeout));
    return `[${results.map((result, at) => showMessage(run, os, headers[at].iov, result)).join(', ')}]`;
  },
  /** Has the socket signal its own process. */
  own(run, { os, fd }) {
    for (const signal of ['SIGIO', 'SIGURG']) os.signal(os.constants[signal], () => undefined);
    os.fcntl(fd, os.constants.F_SETOWN, os.getpid());
    os.ioctl(fd, os.constants.FIOASYNC, 1);
  },
  getpeereid: (run, { os, fd }) => JSON.stringify(os.getpeereid(fd)),
  /** Makes one change to its host's kqueue, and fetches the events. */
  async kevent(run, { os, fd, name }, filter, flags) {
    if (!run.kqueues.has(os)) run.kqueues.set(os, os.kqueue());
    const change = { ident: fd, filter: toNumber(os, filter), flags: toNumber(os, flags), udata: name };
    return JSON.stringify(await os.kevent(run.kqueues.get(os), [change], 8, 0));
  },
  /** The next TCP or UDP packet on the link is dropped, or answered with an ICMP error. */
  forge({ stage }, { name: icmp }) {
    const stop = stage.network.intercept(({ protocol }) => {
      if (protocol !== 'tcp' && protocol !== 'udp') return 'pass';
      stop();
      return icmp === 'drop' ? icmp : { icmp };
    });
  },
  link: ({ stage }, { name: state }) =>
    void (state === 'slow'
      ? stage.network.setFaults({ bandwidth: 80_000, queue: 8 })
      : stage.os.host.interface()[state]()),
};

class PortablePerformance extends Performance {
  kqueues = new Map();

  constructor(stage, vocabulary) {
    super(stage, PORTABLE_CALLS);
    this.vocabulary = vocabulary;
    this.watched = WATCHED.filter((name) => vocabulary.constants.has(name));
    this.statusFlags = STATUS_FLAGS.filter((name) => vocabulary.constants.has(name));
    this.messageFlags = [...vocabulary.constants].filter((name) => /^MSG_(?!MAXIOVLEN)/.test(name));
  }

  async readiness(os, fds) {
    if (!this.vocabulary.calls.has('poll')) {
      const ready = await os.select(fds, fds, fds, 0);
      return fds.map((fd) => ['read', 'write', 'except'].filter((set) => ready[set].includes(fd)).join('+'));
    }
    const entries = fds.map((fd) => ({ fd, events: toNumber(os, this.watched.join('|')) }));
    await os.poll(entries, 0);
    return entries.map(({ revents }) => bitNames(os, revents, [...this.watched, ...ALWAYS_POLLED]));
  }
}

function openStage(personality, lines, { constants }) {
  const network = new Network({ seed: 1 });
  const start = (options) => network.addHost({ personality, ...options }).spawn();
  if (!lines.some((line) => /\bpeer\.|10\.0\.0\.|fd00::|^(link|forge)/.test(line))) return { os: start(), network };
  const [os, peer] = [1, 2].map((number) =>
    start({ address: [`10.0.0.${number}/24`, ...(constants.has('AF_INET6') ? [`fd00::${number}/64`] : [])] }),
  );
  return { os, peer, network };
}

/** For each line: its result, the calls that it ended, signals, changes of readiness, and a digest of its packets. */
export async function observe(personality, lines, vocabulary) {
  const stage = openStage(personality, lines, vocabulary);
  let [packets, digest] = [0, 0];
  stage.network.capture((chunk) => ([packets, digest] = [packets + 1, crc32(chunk, digest)]));
  const performance = new PortablePerformance(stage, vocabulary);
  try {
    const results = [];
    for (const line of lines) {
      [packets, digest] = [0, 0];
      const result = await performance.step(line);
      results.push(packets > 0 ? `${result}; wire ${packets}:${digest.toString(16)}` : result);
    }
    return results;
  } finally {
    stage.network.close();
  }
}
