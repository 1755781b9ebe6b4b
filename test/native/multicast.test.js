import { callInNamespace, testWith } from '../support/namespace.js';

const SCENES = new URL('multicast-scenes.js', import.meta.url);

testWith({ tun: true })('source filters give the errors and datagrams that the real kernel gives', async (t) => {
  const { outcomes, differences } = await callInNamespace(SCENES, 'compareSequences', [1, 40], { timeout: 180_000 });
  t.deepEqual(differences, []);
  for (const outcome of [
    'ok',
    'EINVAL',
    'EADDRINUSE',
    'EADDRNOTAVAIL',
    'ENODEV',
    'heard,EAGAIN,heard',
    'EAGAIN,EAGAIN,EAGAIN',
  ]) {
    t.true(outcomes[outcome] > 0, `No call gave ${outcome}.`);
  }
});
