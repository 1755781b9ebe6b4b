import test from 'ava';
import { setOption, tcp } from './kit.js';
import { stage } from './stage.js';
import { unusedClaims } from './tested-names.js';

const TITLE = 'listen, SO_KEEPALIVE, FIONBIO, errno: do something';

function useAll(os) {
  const fd = tcp(os);
  os.bind(fd, { port: 80 });
  os.listen(fd, 1);
  setOption(os, fd, 'SO_KEEPALIVE');
  os.ioctl(fd, os.constants.FIONBIO, 1);
  return os.errno;
}

test('a name counts once the test has used it on the platform', async (t) => {
  t.deepEqual(await unusedClaims('mvs', TITLE, () => useAll(stage(t, 'mvs').os)), []);
});

test('it does not count for being in the title, read as a constant, or used on the peer', async (t) => {
  const unused = await unusedClaims('mvs', TITLE, () => {
    const { os, peer, c } = stage(t, 'mvs');
    t.truthy([os.listen, c.SO_KEEPALIVE, c.FIONBIO].every(Boolean));
    setOption(os, tcp(os), 'SO_REUSEADDR');
    useAll(peer);
  });
  t.deepEqual(unused, ['listen', 'SO_KEEPALIVE', 'FIONBIO', 'errno']);
});

test('nor for being used by another test that runs at the same time', async (t) => {
  const idle = unusedClaims('mvs', 'listen: waits', () => stage(t, 'mvs').network.sleep(1));
  await unusedClaims('mvs', TITLE, () => useAll(stage(t, 'mvs').os));
  t.deepEqual(await idle, ['listen']);
});
