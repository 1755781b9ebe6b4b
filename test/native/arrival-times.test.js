import { callInNamespace, testWith } from '../support/namespace.js';

testWith({ tun: true })('SIOCGSTAMP and SIOCGSTAMPNS tell what the real kernel tells, by either number', async (t) => {
  const { kernel, model } = await callInNamespace(new URL('arrival-scenes.js', import.meta.url), 'onBoth');
  t.deepEqual(model, kernel);
  t.deepEqual(kernel.udp, [
    'ENOENT',
    'ENOENT',
    'sec,usec true',
    'sec,nsec true',
    'sec,usec true',
    'sec,nsec true',
    true,
  ]);
});
