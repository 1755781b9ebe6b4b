// Prints the bits a second between the kernel and a polysock host. bench/tun.js runs it in a namespace.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Network } from 'polysock';
import { attachTun } from 'polysock/tun';
import { check, CHUNK, chunkAt, SECONDS } from './stream.js';

const kernelSends = process.argv[2] === 'from';
const network = new Network({ clock: 'real' });
const os = network.addHost({ personality: 'linux-6' }).spawn();
attachTun(os.host, { name: 'ps0', address: '10.9.0.2', kernelAddress: '10.9.0.1', mtu: 1500 });
const listener = os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
os.bind(listener, { address: os.host.address, port: 5201 });
os.listen(listener, 1);
const kernel = fork(new URL('kernel-end.js', import.meta.url));
const buffer = Buffer.alloc(CHUNK);

async function transfer(seconds) {
  const finished = once(kernel, 'message');
  kernel.send({ sends: kernelSends, ...os.getsockname(listener), seconds });
  const { fd } = await os.accept(listener);
  const start = performance.now();
  let position = 0;
  if (kernelSends) {
    for (let count; (count = await os.recv(fd, buffer)) > 0;) position = check(buffer, count, position);
  } else {
    while (performance.now() < start + seconds * 1000) position += await os.send(fd, chunkAt(position));
  }
  await os.close(fd);
  const [counted] = await finished;
  if (counted !== position) throw new Error(`The two ends counted ${counted} and ${position} bytes.`);
  return (position * 8000) / (performance.now() - start);
}

// The first transfer lets the compiler warm up.
await transfer(SECONDS);
console.log(await transfer(SECONDS));
kernel.disconnect();
network.close();
