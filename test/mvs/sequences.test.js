// Random call sequences: whatever a program does, it gets only documented errors, and its end leaves nothing behind.
import test from 'ava';
import fc from 'fast-check';
import { SocketError } from 'polysock';
import { ANY, assoc, bytes, mvs, setOption, tcp, udp } from './support.js';

const PORTS = [0, 2100, 2101];
const OPTIONS = ['SO_READFRAG', 'SO_REUSEADDR', 'SO_SENDALL', 'SO_SNDREQCNT', 'SO_RCVREQCNT', 'SO_USELOOPBACK'];
const pick = (list, choice) => list[choice % list.length];
const somewhere = (choice) => ({ address: pick(['10.0.0.1', '10.0.0.2'], choice), port: pick(PORTS, choice >> 1) });

const MOVES = [
  ({ os }, _fd, choice) => pick([tcp, udp, assoc], choice)(os),
  ({ os }, fd, choice) => os.bind(fd, { address: ANY, port: pick(PORTS, choice) }),
  ({ os }, fd, choice) => os.listen(fd, choice % 3),
  ({ os }, fd) => os.accept(fd),
  ({ os }, fd, choice) => os.connect(fd, somewhere(choice)),
  ({ os }, fd, choice) => os.send(fd, bytes(choice)),
  ({ os }, fd, choice) => os.sendto(fd, 'abc', 0, somewhere(choice)),
  ({ os }, fd, choice) => os.recvfrom(fd, bytes(choice % 4)),
  ({ os }, fd, choice) => os.shutdown(fd, choice % 3),
  ({ os }, fd) => os.close(fd),
  ({ os }, fd, choice) => setOption(os, fd, pick(OPTIONS, choice)),
  ({ os, c }, fd, choice) => os.ioctl(fd, c.FIONBIO, choice % 2),
  ({ os }, fd) => os.mvsselect([fd], [fd], [fd], 5, [os.ecb()]),
  ({ os, tokens }, fd) => tokens.push(os.closepass(fd)),
  ({ os, tokens }) => os.openold(tokens.pop()),
  ({ os }, _fd, choice) => (choice < 4 ? os.host.stopSubsystem() : os.host.startSubsystem()),
  ({ peer, callers }, _fd, choice) =>
    peer.sendto(pick(callers, choice), 'hello', 0, { address: '10.0.0.1', port: 2100 }),
  ({ peer }) => peer.connect(tcp(peer), { address: '10.0.0.1', port: 2101 }),
];

/** The manual gives `shutdown` no error for a socket without a connection, so this one is assumed. */
const isAssumed = ({ syscall, code }) => syscall === 'shutdown' && code === 'ENOTCONN';

async function play(t, moves) {
  const stage = mvs(t, { latency: 1 });
  const { os, peer, network } = stage;
  const tasks = [os, os.attach()];
  const context = { ...stage, tokens: [], callers: [udp(peer), udp(peer)] };
  for (const [open, port] of [
    [assoc, 2100],
    [tcp, 2101],
  ]) {
    const fd = open(os);
    os.bind(fd, { address: ANY, port });
    os.listen(fd, 2);
  }
  const surprises = [];
  const judge = (error) => {
    const { errors } = os.personality;
    const isKnown =
      error instanceof SocketError &&
      (error.personality !== 'mvs' || errors[error.syscall].value.includes(error.code) || isAssumed(error));
    if (!isKnown) surprises.push(error.message);
  };
  for (const [move, task, fd, choice] of moves) {
    (async () => MOVES[move]({ ...context, os: tasks[task] }, fd, choice))().catch(judge);
    await network.sleep(1);
  }
  os.exit();
  await network.sleep(3_600_000);
  const { kernel } = os.host;
  const left = [kernel.openFiles, kernel.udp.memory, kernel.udp.ports.size, kernel.tcp.ports.size];
  network.close();
  if (surprises.length > 0 || left.some(Boolean)) throw new Error(JSON.stringify({ surprises, left }));
}

test('no sequence of calls gives an undocumented error, or leaks a file or a port', async (t) => {
  const move = fc.tuple(fc.nat(MOVES.length - 1), fc.nat(1), fc.integer({ min: 3, max: 6 }), fc.nat(47));
  const property = fc.asyncProperty(fc.array(move, { maxLength: 80, size: 'max' }), (moves) => play(t, moves));
  await t.notThrowsAsync(fc.assert(property, { seed: 1, numRuns: 200, includeErrorInReport: true }));
});
