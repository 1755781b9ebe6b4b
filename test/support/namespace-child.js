// The other end of `callInNamespace`.
import { once } from 'node:events';
import { inspect } from 'node:util';

const [{ moduleUrl, name, parameters }] = await once(process, 'message');
let reply;
try {
  reply = { value: await (await import(moduleUrl))[name](...parameters) };
} catch (error) {
  reply = { error: inspect(error) };
}
process.send(reply, () => process.exit());
