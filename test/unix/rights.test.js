import { attempt, flagNames, nonblocking, receiveText, status, unixPair } from '#dist/core/probing/kit.js';
import { listeningAt, unixStream, withPath } from '#dist/core/unix/probe-kit.js';
import { behaves, BSD, repeat, UNIXES } from '../socket/behaves.js';

function pass(os, fd, fds, text = 'x') {
  const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
  return os.sendmsg(fd, { iov: [text], control: [{ level, type, fds }] });
}

async function take(os, fd, controlLength) {
  const buffer = Buffer.alloc(16);
  const { bytes, flags, control } = await os.recvmsg(fd, { iov: [buffer], controlLength });
  const fds = control.flatMap((message) => message.fds ?? []);
  return { text: buffer.toString('latin1', 0, bytes), fds, flags: flagNames(os, flags, ['MSG_CTRUNC']) };
}

/** Passes one end of a new pair and closes it. The other end, which is returned, reads 0 once no reference is left. */
async function passWitness(os, fd, copies = 1) {
  const [passed, witness] = unixPair(os);
  await pass(os, fd, new Array(copies).fill(passed));
  await os.close(passed);
  return witness;
}

const state = async (os, witness) =>
  (await receiveText(os, witness, os.constants.MSG_DONTWAIT)) === 'EAGAIN' ? 'open' : 'closed';

for (const type of ['SOCK_STREAM', 'SOCK_DGRAM']) {
  behaves(
    `${type}: a socket that the sender has closed arrives in working order`,
    async ({ os }) => {
      const [fd, other] = unixPair(os, type);
      const witness = await passWitness(os, fd);
      const [arrived] = (await take(os, other)).fds;
      await os.send(arrived, 'hello');
      await os.close(arrived);
      return [await receiveText(os, witness), await state(os, witness)];
    },
    { [UNIXES]: ['hello', 'closed'] },
  );

  behaves(
    `${type}: a descriptor that is never received is closed with the receiver`,
    async ({ os }) => {
      const [fd, other] = unixPair(os, type);
      const witness = await passWitness(os, fd);
      const inFlight = await state(os, witness);
      await os.close(other);
      return [inFlight, await state(os, witness)];
    },
    { [UNIXES]: ['open', 'closed'] },
  );
}

behaves(
  'room for two of five descriptors: how many are told, and whether the rest leak',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const witness = await passWitness(os, fd, 5);
    const { fds, flags } = await take(os, other, { darwin: 20, illumos: 20 }[os.personality.name] ?? 24);
    for (const told of fds) await os.close(told);
    return [fds.length, flags, await state(os, witness)];
  },
  {
    'linux-6 illumos': [2, 'MSG_CTRUNC', 'closed'],
    freebsd: [0, 'MSG_CTRUNC', 'closed'],
    darwin: [2, 'MSG_CTRUNC', 'open'],
  },
);

behaves(
  'a plain read takes the data and loses the descriptor',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const witness = await passWitness(os, fd);
    return [await os.read(other, new Uint8Array(4)), await state(os, witness)];
  },
  { 'linux-6 freebsd illumos': [1, 'closed'], darwin: [1, 'open'] },
);

behaves(
  'no read of a stream gets the descriptors of two sends',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    await os.send(fd, 'a');
    await pass(os, fd, [fd], 'b');
    await pass(os, fd, [fd, fd], 'c');
    await os.send(fd, 'd');
    return (await repeat(3, () => take(os, other))).map(({ text, fds }) => `${text}${fds.length}`);
  },
  { 'linux-6': ['ab1', 'c2', 'd0'], freebsd: ['a0', 'b1', 'cd2'] },
);

behaves(
  'a descriptor that came with an urgent byte goes with it',
  async ({ os }) => {
    const { SOL_SOCKET: level, SCM_RIGHTS: type, MSG_OOB } = os.constants;
    const [[fd, other], [passed, witness]] = [unixPair(os), unixPair(os)];
    await os.sendmsg(fd, { iov: ['!'], control: [{ level, type, fds: [passed] }] }, MSG_OOB);
    await os.close(passed);
    await os.send(fd, 'ab');
    const { text, fds } = await take(os, other);
    return [text, fds, await state(os, witness)];
  },
  { 'linux-6': ['ab', [], 'closed'] },
);

behaves(
  'a peek at one byte gets the descriptors of a later send',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    await os.send(fd, 'ab');
    await pass(os, fd, [0]);
    const { bytes, control } = await os.recvmsg(other, { iov: [new Uint8Array(1)] }, os.constants.MSG_PEEK);
    return [bytes, control.length];
  },
  { 'linux-6': [1, 1], freebsd: [1, 0] },
);

behaves(
  'a closed descriptor fails the whole send',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    return [await attempt(() => pass(os, fd, [fd, 900])), await receiveText(os, nonblocking(os, other))];
  },
  { [UNIXES]: ['EBADF', 'EAGAIN'] },
);

behaves(
  '253, 254 and 255 descriptors in one message',
  ({ os }) => repeat(3, (extra) => attempt(() => pass(os, unixPair(os)[0], new Array(253 + extra).fill(0)))),
  { 'linux-6': [1, 'EINVAL', 'EINVAL'], freebsd: [1, 1, 'EMSGSIZE'], darwin: [1, 1, 'EINVAL'] },
);

behaves(
  'sockets that hold only each other are closed',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const witness = await passWitness(os, fd);
    await pass(os, fd, [fd]);
    await pass(os, other, [other]);
    await os.close(other);
    const reachable = await state(os, witness);
    await os.close(fd);
    // Linux looks for cycles only when an AF_UNIX socket goes.
    await os.close(unixStream(os));
    return [reachable, await receiveText(os, witness)];
  },
  { 'linux-6 freebsd': ['open', ''] },
);

behaves(
  'a listener that was sent to a connection in its own queue is closed',
  ({ os }) =>
    withPath(os, async (address) => {
      const listener = listeningAt(os, address);
      const client = unixStream(os);
      await os.connect(client, address);
      await pass(os, client, [listener]);
      await os.close(listener);
      await os.close(unixStream(os));
      await receiveText(os, client);
      return status(() => os.connect(unixStream(os), address));
    }),
  { 'linux-6': 'ECONNREFUSED' },
);

behaves(
  'a chain of 20,000 sockets, each sent to the next, unwinds',
  async ({ os }) => {
    let [fd, holder] = unixPair(os);
    const witness = await passWitness(os, fd);
    for (let link = 0; link < 20_000; link++) {
      const pair = unixPair(os);
      await pass(os, pair[0], [holder]);
      await os.close(fd);
      await os.close(holder);
      [fd, holder] = pair;
    }
    const held = await state(os, witness);
    await os.close(holder);
    return [held, await state(os, witness)];
  },
  { freebsd: ['open', 'closed'] },
);

behaves(
  'descriptors without data fill the buffer too',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const send = () => status(() => pass(os, nonblocking(os, fd), [0], ''));
    const outcomes = await repeat(1000, send);
    const { text, fds } = await take(os, other);
    return [outcomes.at(-1), text, fds.length, await send()];
  },
  { [BSD]: ['EAGAIN', '', 1, 'ok'] },
);
