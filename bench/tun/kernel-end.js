// The kernel's end of a transfer. For each message it sends or checks a stream, and answers with its length.
import { once } from 'node:events';
import net from 'node:net';
import { check, CHUNK, chunkAt } from './stream.js';

process.on('message', async ({ sends, address, port, seconds }) => {
  let position = 0;
  const callback = (length, buffer) => void (position = check(buffer, length, position));
  const socket = net.connect({ host: address, port, onread: { buffer: Buffer.alloc(CHUNK), callback } });
  const closed = once(socket, 'close');
  await once(socket, 'connect');
  for (const end = performance.now() + seconds * 1000; sends && performance.now() < end; position += CHUNK) {
    await new Promise((written) => socket.write(chunkAt(position), written));
  }
  if (sends) socket.end();
  await closed;
  process.send(position);
});
