// Chance seldom brings one option together with one kind of socket, so here each meets each.
import { tolerate } from './support.js';

const VALUES = [1, -1, 2 ** 31 - 1, null, new Uint8Array(64), new Uint8Array(64).fill(0xff)];

/** Yields `[call, parameters]` for every option, ioctl and control message of a platform, on every kind of socket. */
export async function* sweep(os) {
  const { abi, index, options, ioctls, controls } = os.personality;
  const { numbers } = abi;
  for (const { family, type, protocol } of index.socketTypes) {
    const fd = await tolerate(() => os.socket(numbers[family], numbers[type], protocol === 'any' ? 1 : 0));
    if (fd === undefined) continue;
    for (const [name, { value: option }] of Object.entries(options)) {
      const key = [fd, numbers[option.level], numbers[name]];
      for (const value of VALUES) yield ['setsockopt', [...key, value]];
      for (const buffer of [undefined, new Uint8Array(1)]) yield ['getsockopt', [...key, buffer]];
    }
    for (const name of Object.keys(ioctls)) for (const value of VALUES) yield ['ioctl', [fd, numbers[name], value]];
    for (const [name, { value: binding }] of Object.entries(controls)) {
      for (const data of VALUES) {
        const control = [{ level: numbers[binding.level], type: numbers[name], data }];
        yield ['sendmsg', [fd, { iov: ['x'], control }]];
      }
    }
  }
}
