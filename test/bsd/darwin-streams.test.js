// What the recorded sequences of xnu do not reach. Each title names the functions of xnu-11417 that give its values.
import { watchSegments } from '#dist/core/probing/wire.js';
import {
  afterReset,
  at,
  attempt,
  bindSomewhere,
  bound,
  bytes,
  closedPort,
  connection,
  fillSendBuffer,
  filterNow,
  getOption,
  inTurn,
  interruptSoon,
  listening,
  local,
  nonblocking,
  pendingError,
  pollNow,
  receiveText,
  resetByPeer,
  row,
  setOption,
  settle,
  SHUT_RD,
  SHUT_RDWR,
  SHUT_WR,
  status,
  tcp,
  timed,
  unixPair,
  within,
  withOptions,
} from './rows.js';

const darwin = (title, expected, scenario) => row(title, { darwin: expected }, scenario);

async function overLoopback({ os }, fd = tcp(os), listener = tcp(os)) {
  const { address } = listening(os, 5, listener);
  await os.connect(fd, { ...address, address: '127.0.0.1' });
  return [fd, (await os.accept(listener)).fd];
}

function sendFile(os, fd, size) {
  const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
  return attempt(() => os.sendmsg(fd, { iov: [bytes(size)], control: [{ level, type, fds: [os.open('/dev/null')] }] }));
}

darwin(
  'a connect to a bound port gets through once that listens (tcp_input, tcp_syn_backoff)',
  ['ok', 3000],
  async (stage) => {
    const { os, network } = stage;
    const { fd, address } = bindSomewhere(os, tcp(os));
    void network.sleep(2500).then(() => os.listen(fd, 1));
    return timed(stage, () => os.connect(tcp(os), address));
  },
);

darwin(
  'small buffers do not outlast a loopback handshake (lo_rtrequest, tcp_mss, tcp_sbrcv_grow_rwin)',
  [4 * 16_332, 20 * 16_332],
  async (stage) => {
    const [fd] = await overLoopback(stage, withOptions(stage.os, tcp(stage.os), { SO_SNDBUF: 4096, SO_RCVBUF: 4096 }));
    return ['SO_SNDBUF', 'SO_RCVBUF'].map((option) => getOption(stage.os, fd, option));
  },
);

darwin(
  'a read takes back the room that was used (tcp_sbrcv_trim, and tcp_output for the scale)',
  [408_300, 407_360],
  async (stage) => {
    const { os } = stage;
    const [fd, other] = await overLoopback(stage);
    await os.send(fd, bytes(1000));
    const before = getOption(os, other, 'SO_RCVBUF');
    await os.recv(other, bytes(1000));
    return [before, getOption(os, other, 'SO_RCVBUF')];
  },
);

darwin(
  'a full send buffer is not writable, and refuses even urgent data (sowriteable, tcp_usr_send)',
  ['none', 'ENOBUFS', 'waits'],
  async (stage) => {
    const { os } = stage;
    const { fd } = await connection(stage);
    await fillSendBuffer(stage, fd);
    return [
      await pollNow(os, fd, ['POLLOUT', 'POLLWRBAND']),
      await attempt(() => os.send(fd, 'x', os.constants.MSG_OOB)),
      await within(
        stage,
        attempt(() => os.send(fd, 'x', os.constants.MSG_DONTWAIT)),
      ),
    ];
  },
);

darwin(
  'quick acknowledgments last through a dialogue, and come back after a pause (tcp_cc_delay_ack, tcp_output)',
  [0, 0],
  async (stage) => {
    const { os, peer, network } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(peer, peerFd, 'TCP_NODELAY');
    const unacknowledged = () => peer.ioctl(peerFd, peer.constants.TIOCOUTQ);
    await peer.send(peerFd, 'ask');
    await os.send(fd, 'reply');
    await peer.send(peerFd, 'again');
    const inDialogue = unacknowledged();
    for (let segment = 0; segment < 20; segment++) await peer.send(peerFd, 'more');
    await network.sleep(1000);
    await peer.send(peerFd, 'later');
    return [inDialogue, unacknowledged()];
  },
);

darwin('sendto does not connect (sosendcheck)', ['ENOTCONN', 0], async (stage) => {
  const { os, peer } = stage;
  const sent = watchSegments(stage);
  return [await attempt(() => os.sendto(tcp(os), 'x', os.constants.MSG_EOF, listening(peer).address)), sent.length];
});

darwin(
  'accept hands out a connection that was reset, with its name and error (accept_nocancel, tcp_usr_accept)',
  [7000, 'data', 'ECONNRESET', 'EINVAL'],
  async (stage) => {
    const { os, peer } = stage;
    const listener = listening(os);
    const client = bound(peer, tcp(peer), at(peer, 7000));
    await peer.connect(client, listener.address);
    await peer.send(client, 'data');
    await resetByPeer(stage, client);
    const { fd, address } = await os.accept(listener.fd);
    return [
      address.port,
      await receiveText(os, fd),
      await receiveText(os, fd),
      await status(() => setOption(os, fd, 'TCP_NODELAY')),
    ];
  },
);

darwin('a linger time of 0 is not inherited (tcp_usr_attach)', [{ onoff: 1, linger: 120 }, ''], async (stage) => {
  const { os } = stage;
  const [fd, accepted] = await overLoopback(
    stage,
    tcp(os),
    withOptions(os, tcp(os), { SO_LINGER: { onoff: 1, linger: 0 } }),
  );
  const linger = getOption(os, accepted, 'SO_LINGER_SEC');
  await os.close(accepted);
  return [linger, await receiveText(os, fd)];
});

darwin(
  'TCP_FASTOPEN is a switch, and only on a listener (tcp_ctloutput)',
  ['EINVAL', 'ENOTSUP', 'EINVAL', 'EINVAL', 0, 'ok', 1],
  ({ os }) => {
    const [fresh, { fd }] = [tcp(os), listening(os)];
    const set = (each, value) => () => setOption(os, each, 'TCP_FASTOPEN', value);
    const get = (each) => () => getOption(os, each, 'TCP_FASTOPEN');
    return inTurn(set(fresh, 1), get(fresh), set(fd, 5), set(fd, -1), get(fd), set(fd, 1), get(fd));
  },
);

darwin(
  'times of TCP options end where 32 bits of milliseconds do (tcp_ctloutput)',
  Array(3).fill(['ok', 'EINVAL']),
  ({ os }) =>
    inTurn(
      ['TCP_KEEPALIVE', 'TCP_KEEPINTVL', 'TCP_CONNECTIONTIMEOUT'].map(
        (option) => () =>
          inTurn([4_294_967, 4_294_968].map((seconds) => () => setOption(os, tcp(os), option, seconds))),
      ),
    ),
);

darwin(
  'TCP_NOTSENT_LOWAT holds back POLLOUT, but no send (tcp_notsent_lowat_check)',
  ['POLLOUT', 'none', 1],
  async (stage) => {
    const { os, network } = stage;
    const { fd } = await connection(stage);
    network.intercept(() => 'drop');
    await os.send(fd, bytes(50_000));
    const before = await pollNow(os, fd, ['POLLOUT']);
    setOption(os, fd, 'TCP_NOTSENT_LOWAT', 16_384);
    return [before, await pollNow(os, fd, ['POLLOUT']), await os.send(nonblocking(os, fd), 'x')];
  },
);

darwin('TCP_RXT_CONNDROPTIME ends a connection that is not answered (tcp_timers)', 'ETIMEDOUT', async (stage) => {
  const { os, network } = stage;
  const { fd } = await connection(stage);
  setOption(os, fd, 'TCP_RXT_CONNDROPTIME', 5);
  network.intercept(() => 'drop');
  await os.send(fd, 'x');
  return within(stage, receiveText(os, fd), 15_000);
});

darwin(
  'what TCP_NOPUSH held back waits for the persist timer (tcp_ctloutput, tcp_setpersist)',
  ['x', 5000],
  async (stage) => {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(os, fd, 'TCP_NOPUSH');
    await os.send(fd, 'x');
    setOption(os, fd, 'TCP_NOPUSH', 0);
    return timed(stage, () => receiveText(peer, peerFd));
  },
);

darwin('MSG_WAITALL takes nothing until all has come (so_should_wait)', ['EAGAIN', 'EINTR', 'part'], async (stage) => {
  const { os, peer } = stage;
  const { fd, peerFd } = await connection(stage);
  await peer.send(peerFd, 'part');
  setOption(os, fd, 'SO_RCVTIMEO', { sec: 2, usec: 0 });
  const timedOut = await receiveText(os, fd, os.constants.MSG_WAITALL);
  interruptSoon(os);
  return [timedOut, await receiveText(os, fd, os.constants.MSG_WAITALL), await receiveText(os, fd)];
});

darwin('a receive of no bytes is not held up by one that waits (soreceive)', [0, 0], async (stage) => {
  const { os } = stage;
  const [fd] = unixPair(os);
  void receiveText(os, fd);
  await settle(stage);
  return inTurn([0, os.constants.MSG_DONTWAIT].map((flags) => () => os.recv(fd, bytes(0), flags)));
});

darwin(
  'a close under poll takes effect at once, and select fails (knote_fdclose, selscan)',
  ['', [0, 1000], 'EBADF'],
  async (stage) => {
    const { os, peer } = stage;
    const [polled, selected] = [await connection(stage), await connection(stage)];
    const polling = timed(stage, () => os.poll([{ fd: polled.fd, events: os.constants.POLLIN }], 1000));
    const selecting = attempt(() => os.select([selected.fd], null, null, 1000));
    for (const { fd } of [polled, selected]) await os.close(fd);
    return [await within(stage, receiveText(peer, polled.peerFd)), await polling, await selecting];
  },
);

darwin('a poll for POLLHUP alone misses one that follows data (poll_nocancel, poll_callback)', [1, 0], (stage) =>
  inTurn(
    ['', 'data'].map((text) => async () => {
      const { os, peer } = stage;
      const { fd, peerFd } = await connection(stage);
      const polling = os.poll([{ fd, events: os.constants.POLLHUP }], 1000);
      await peer.send(peerFd, text);
      await settle(stage);
      await peer.close(peerFd);
      return polling;
    }),
  ),
);

darwin(
  'an urgent byte is no unread data, and is gone after a reset (tcp_disconnect, tcp_usr_rcvoob)',
  ['', 'EINVAL'],
  async (stage) => {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, 'x', peer.constants.MSG_OOB);
    await os.close(fd);
    return [await receiveText(peer, peerFd), await receiveText(os, await afterReset(stage), os.constants.MSG_OOB)];
  },
);

darwin('a reset in LAST_ACK leaves no error (tcp_input)', 'none', async (stage) => {
  const { os, peer } = stage;
  const { fd, peerFd } = await connection(stage);
  await fillSendBuffer(stage, fd);
  peer.shutdown(peerFd, SHUT_WR);
  os.shutdown(fd, SHUT_WR);
  await resetByPeer(stage, peerFd);
  return pendingError(os, fd);
});

darwin(
  'a socket in TIME_WAIT connects elsewhere, but not to the same peer (tcp_connect)',
  ['EADDRINUSE', 'ok', 'EPIPE'],
  async (stage) => {
    const { os, peer } = stage;
    const [first, second, fd] = [listening(peer), listening(peer), tcp(os)];
    await os.connect(fd, first.address);
    os.shutdown(fd, SHUT_WR);
    await peer.close((await peer.accept(first.fd)).fd);
    await settle(stage);
    return inTurn(
      () => os.connect(fd, first.address),
      () => os.connect(fd, second.address),
      () => os.send(fd, 'x'),
    );
  },
);

darwin(
  'a connect that another thread shuts down returns 0 (tcp_usrclosed, connectit)',
  ['ok', 'EPIPE'],
  async (stage) => {
    const { os, peer, network } = stage;
    const [fd, address] = [tcp(os), closedPort(peer)];
    network.intercept(() => 'drop');
    const connecting = status(() => os.connect(fd, address));
    await settle(stage);
    os.shutdown(fd, SHUT_RDWR);
    return [await connecting, await attempt(() => os.send(fd, 'x'))];
  },
);

darwin(
  'a descriptor counts as 16 bytes of an AF_UNIX stream until it is read (uipc_send, soioctl, sogetoptlock)',
  [26, 10, 8166, 8192, 0],
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    await sendFile(os, fd, 10);
    const counts = [
      os.ioctl(other, os.constants.FIONREAD),
      getOption(os, other, 'SO_NREAD'),
      (await filterNow(os, fd, 'EVFILT_WRITE')).data,
    ];
    const unsent = getOption(os, fd, 'SO_NWRITE');
    await receiveText(os, other);
    return [...counts, (await filterNow(os, fd, 'EVFILT_WRITE')).data, unsent];
  },
);

darwin(
  'after SHUT_RD the AF_UNIX peer is not writable, and only its data is taken (sowriteable, sbappendcontrol)',
  ['none', 1, 'EINVAL'],
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    os.shutdown(other, SHUT_RD);
    return [await pollNow(os, fd, ['POLLOUT']), await os.send(fd, 'x'), await sendFile(os, fd, 1)];
  },
);

darwin('an accepted AF_UNIX socket has the buffers of its listener (sonewconn_internal)', 65_536, async ({ os }) => {
  const address = { path: '/tmp/server' };
  const listener = bound(os, withOptions(os, local(os), { SO_SNDBUF: 65_536 }), address);
  os.listen(listener, 1);
  await os.connect(local(os), address);
  return os.send(nonblocking(os, (await os.accept(listener)).fd), bytes(100_000));
});

darwin(
  'the wait for the peer’s FIN ends with a reset, closed or only shut (tcp_set_finwait_timeout, tcp_timers)',
  Array(2).fill(['none', 'EPIPE']),
  (stage) => {
    const { os, peer, network } = stage;
    return inTurn(
      [(fd) => os.close(fd), (fd) => os.shutdown(fd, SHUT_RDWR)].map((end) => async () => {
        const { fd, peerFd } = await connection(stage);
        await end(fd);
        // The peer is Linux, whose error for a reset after a FIN is EPIPE.
        return inTurn([59_000, 2000].map((ms) => () => network.sleep(ms).then(() => pendingError(peer, peerFd))));
      }),
    );
  },
);

darwin(
  'SHUT_RD clears the receive buffer, until the next segment needs a window (sorflush, tcp_sbrcv_grow_rwin)',
  [0, 0, 16 * 16_332],
  async (stage) => {
    const { os } = stage;
    const [fd] = await overLoopback(stage);
    os.shutdown(fd, SHUT_RD);
    const cleared = ['SO_RCVBUF', 'SO_RCVLOWAT'].map((option) => getOption(os, fd, option));
    await os.send(fd, 'x');
    return [...cleared, getOption(os, fd, 'SO_RCVBUF')];
  },
);

darwin(
  'SO_SNDBUF sets the room that an AF_UNIX stream has left (sosetoptlock, sogetoptlock, unp_disconnect)',
  [5096, 4096, 0],
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    await os.send(nonblocking(os, fd), bytes(1000));
    setOption(os, fd, 'SO_SNDBUF', 4096);
    const [size, taken] = [getOption(os, fd, 'SO_SNDBUF'), await os.send(fd, bytes(9000))];
    await os.close(other);
    return [size, taken, getOption(os, fd, 'SO_SNDBUF')];
  },
);

darwin(
  'what a reset left unacknowledged stays in the send buffer (tcp_close, soisdisconnected)',
  [4, 4],
  async (stage) => {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.close(peerFd);
    await os.send(fd, 'lost');
    await settle(stage);
    const { data } = await filterNow(os, fd, 'EVFILT_WRITE');
    return [getOption(os, fd, 'SO_NWRITE'), getOption(os, fd, 'SO_SNDBUF') - data];
  },
);
