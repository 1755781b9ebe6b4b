import { readdirSync, readFileSync } from 'node:fs';
import { attempt, open, receiveText } from '#dist/core/probing/kit.js';
import { stage } from '../support/stage.js';

export * from '#dist/core/probing/kit.js';

export const ANY = '0.0.0.0';

/** `os` is a task on MVS at 10.0.0.1, and `peer` a Linux process at 10.0.0.2. `c` has the constants of MVS. */
export function mvs(t, network) {
  const opened = stage(t, 'mvs', network);
  return { ...opened, c: opened.os.constants };
}

/** The same, with `os` on a host at 10.0.0.3 that has these settings. */
export function site(t, settings, personality = 'mvs') {
  const opened = stage(t, personality);
  const os = opened.network.addHost({ personality, address: '10.0.0.3/24', settings }).spawn();
  return { ...opened, os, c: os.constants };
}

export const assoc = (os) => open(os, 'AF_INET', 'SOCK_ASSOC');
export const bytes = (length) => new Uint8Array(length);
export const text = (buffer, length = buffer.length) => String.fromCharCode(...buffer.subarray(0, length));

/** The next datagram as text, with its sender. */
export async function receiveFrom(os, fd, flags = 0, room = 64) {
  const buffer = bytes(room);
  const { bytes: length, address } = await os.recvfrom(fd, buffer, flags);
  return { text: text(buffer, length), address };
}

/** What each receive gets without waiting, up to the first error or the end of the stream. */
export async function drain(os, fd, room = 64) {
  const texts = [];
  os.ioctl(fd, os.constants.FIONBIO, 1);
  for (let got; (got = await receiveText(os, fd, 0, room)) && !/^E[A-Z]+$/.test(got);) texts.push(got);
  return texts;
}

/** The packets that a process's host puts on the link from now on. */
export function watch({ os, network }, verdict) {
  const sent = [];
  network.intercept((packet) => {
    if (packet.from !== os.host) return 'pass';
    sent.push({ ...packet, at: network.now() });
    return verdict;
  });
  return sent;
}

export async function fails(t, code, call, message) {
  t.is(await attempt(call), code, message);
}

export const words = (list) => list.trim().split(/\s+/);

/** The names that the titles of the tests in these folders begin with, as in `'send, sendto: …'`. */
export function testedNames(...folders) {
  const sources = folders.flatMap((folder) => {
    const url = new URL(`../${folder}/`, import.meta.url);
    const files = readdirSync(url).filter((name) => name.endsWith('.test.js'));
    return files.map((name) => readFileSync(new URL(name, url), 'utf8'));
  });
  const titles = [...sources.join('\n').matchAll(/\btest\(\s*['"`]([\w, ]+):/g)];
  return new Set(titles.flatMap(([, names]) => names.split(', ')));
}
