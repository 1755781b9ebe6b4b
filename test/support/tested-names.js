// A title such as 'send, SO_LINGER: …' says what a test is about. Here that is a claim, which the test must make good.
import { AsyncLocalStorage } from 'node:async_hooks';
import { readdirSync, readFileSync } from 'node:fs';
import ava from 'ava';
import { getPersonality } from 'polysock';
import { Host } from '#dist/core/network/host.js';

/** The running test's platform, and the names that it has used there. */
const running = new AsyncLocalStorage();

const claimsOf = (title) => /^([\w, ]+):/.exec(title)?.[1].split(', ') ?? [];

/** The option or ioctl that a call is given. */
function subjectsOf({ personality: { abi, options } }, call, [, first, second]) {
  const { numbers } = abi;
  if (call === 'ioctl')
    return Object.keys(numbers).filter((name) => /^(FIO|SIOC)/.test(name) && numbers[name] === first);
  if (!/^[gs]etsockopt$/.test(call)) return [];
  return Object.keys(options).filter(
    (name) => numbers[options[name].value.level] === first && numbers[name] === second,
  );
}

/** Notes each call that a process makes and each variable that it reads, and those of the processes that it starts. */
function watch(os, used) {
  const real = Object.getPrototypeOf(os);
  const spy = Object.create(real);
  for (const [name, { value, get }] of Object.entries(Object.getOwnPropertyDescriptors(real))) {
    const call = (...parameters) => {
      for (const each of [name, ...subjectsOf(os, name, parameters)]) used.add(each);
      const result = value.apply(os, parameters);
      return Object.getPrototypeOf(result ?? {}) === real ? watch(result, used) : result;
    };
    if (get) Object.defineProperty(spy, name, { get: () => used.add(name) && get.call(os) });
    else if (typeof value === 'function') spy[name] = call;
  }
  return Object.setPrototypeOf(os, spy);
}

const { spawn } = Host.prototype;
Host.prototype.spawn = function (options) {
  const os = spawn.call(this, options);
  const { platform, used } = running.getStore() ?? {};
  // One that was derived from the platform has its extensions.
  const counts = platform && this.personality.extensions.includes(getPersonality(platform).extensions[0]);
  return counts ? watch(os, used) : os;
};

/** Runs `body`, and gives the names in `title` that it did not use on the platform. */
export async function unusedClaims(platform, title, body) {
  const used = new Set();
  await running.run({ platform, used }, body);
  return claimsOf(title).filter((name) => !used.has(name));
}

const titles = [];
let onlyListsTitles = false;

/** AVA's `test`, but one that does not use on the platform each name that its title begins with fails. */
export function testOn(platform) {
  return (title, body) => {
    titles.push({ platform, title });
    if (onlyListsTitles) return;
    ava(title, async (t) => {
      const unused = await unusedClaims(platform, title, () => body(t));
      if (unused.length > 0) t.fail(`The test never uses ${unused.join(', ')} on ${platform}.`);
    });
  };
}

/** The calls, variables, options and ioctls that the tests in these folders name, and so use, on a platform. */
export async function testedNames(platform, folders = [platform]) {
  const files = folders.flatMap((folder) => {
    const url = new URL(`../${folder}/`, import.meta.url);
    return readdirSync(url).flatMap((name) => (name.endsWith('.test.js') ? new URL(name, url) : []));
  });
  onlyListsTitles = true;
  for (const file of files) if (readFileSync(file, 'utf8').includes('const test = testOn(')) await import(file);
  return new Set(titles.flatMap((each) => (each.platform === platform ? claimsOf(each.title) : [])));
}
