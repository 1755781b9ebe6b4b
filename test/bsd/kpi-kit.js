import { listening, row, settle } from './rows.js';

/** A row of the KPI. Each `k.name(...)` is `sock_name`, and gives the name of its error number, or 0. */
export function kpiRow(title, expected, scenario) {
  row(title, { darwin: expected }, (stage) => scenario({ ...stage, k: kernelOf(stage) }));
}

const ERRORS = {
  13: 'EACCES',
  22: 'EINVAL',
  32: 'EPIPE',
  33: 'EDOM',
  35: 'EWOULDBLOCK',
  36: 'EINPROGRESS',
  37: 'EALREADY',
  40: 'EMSGSIZE',
  42: 'ENOPROTOOPT',
  45: 'ENOTSUP',
  47: 'EAFNOSUPPORT',
  54: 'ECONNRESET',
  56: 'EISCONN',
  57: 'ENOTCONN',
  61: 'ECONNREFUSED',
};

export function kernelOf(stage) {
  const { os, peer } = stage;
  const named = (errno) => (errno instanceof Promise ? errno.then(named) : (ERRORS[errno] ?? errno));
  const helpers = {
    open(type = 'SOCK_STREAM', upcall = null, cookie = null) {
      const created = {};
      os.sock_socket(os.constants.AF_INET, os.constants[type], 0, upcall, cookie, created);
      return created.value;
    },
    server(upcall, cookie) {
      const so = helpers.open('SOCK_STREAM', upcall, cookie);
      const address = { address: os.host.address, port: 7000 };
      os.sock_bind(so, address);
      os.sock_listen(so, 5);
      return { so, address };
    },
    async client(upcall, cookie) {
      const so = helpers.open('SOCK_STREAM', upcall, cookie);
      const listener = listening(peer);
      await os.sock_connect(so, listener.address);
      const { fd: peerFd } = await peer.accept(listener.fd);
      await settle(stage);
      return { so, peerFd };
    },
    set: (so, option, value) => os.sock_setsockopt(so, os.constants.SOL_SOCKET, os.constants[option], value),
    unblock: (so) => os.sock_ioctl(so, os.constants.FIONBIO, { value: 1 }),
    /** The result of a transfer, and the length that it stored. */
    async counted(call, count = { value: -1 }) {
      return [await call(count), count.value];
    },
  };
  return new Proxy(helpers, { get: (own, name) => own[name] ?? ((...given) => named(os[`sock_${name}`](...given))) });
}

export const chainOf = (...parts) =>
  parts.reduceRight(
    (next, part) => ({ data: typeof part === 'string' ? new TextEncoder().encode(part) : part, next }),
    null,
  );

export function* linksOf(chain) {
  for (let link = chain; link; link = link.next) yield link.data;
}
