// The stock tunables of tcp_tunables.c.
import { watchSegments } from '#dist/core/probing/wire.js';
import { bound, bytes, connection, dial, having, row, status, tcp, timed, vacant } from './kit.js';

/** How `call` ends, and when, once nothing that `os` sends arrives. */
async function cutOff(scene, call, fd) {
  watchSegments(scene, () => true);
  return timed(scene, () => call(fd));
}

row('connect gives up after 180 s', ['ETIMEDOUT', 180_000], (scene) =>
  cutOff(scene, () => dial(scene.os, vacant(scene))),
);

row('retransmission gives up after 300 s', ['ETIMEDOUT', 300_000], async (scene) => {
  const { os } = scene;
  return cutOff(scene, (fd) => os.send(fd, 'x').then(() => os.recv(fd, bytes(1))), (await connection(scene)).fd);
});

row('keepalives start after two hours, and give up 480 s later', ['ETIMEDOUT', 7_680_000], async (scene) => {
  const { os } = scene;
  return cutOff(
    scene,
    (fd) => os.recv(fd, bytes(1)),
    (await connection(scene, having(os, tcp(os), 'SO_KEEPALIVE'))).fd,
  );
});

for (const [state, peerCloses] of [
  ['TIME_WAIT', true],
  ['FIN_WAIT_2', false],
]) {
  row(`${state} holds the port for 60 s`, ['EADDRINUSE', 'ok'], async (scene) => {
    const { os, peer, network } = scene;
    const { fd, peerFd } = await connection(scene, bound(os, tcp(os)));
    await os.close(fd);
    if (peerCloses) await peer.close(peerFd);
    const bindAfter = (ms) => network.sleep(ms).then(() => status(() => bound(os, tcp(os))));
    return [await bindAfter(59_999), await bindAfter(2)];
  });
}
