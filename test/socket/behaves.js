import { isDeepStrictEqual } from 'node:util';
import test from 'ava';
import { stage } from '../support/stage.js';

const native = process.platform === 'linux' && (await import('#dist/bridges/native/index.js').catch(() => false));
const NO_KERNEL = 'needs Linux, koffi and the right to make network namespaces';

function onTheKernel(title, check) {
  if (native && native.canMakeNamespaces()) {
    test.serial(title, (t) => {
      const opened = native.nativeStage();
      t.teardown(() => opened.network.close());
      return check(t, opened);
    });
  } else if (process.env.CI) test(title, (t) => t.fail(`This test ${NO_KERNEL}.`));
  else test.skip(`${title} (${NO_KERNEL})`, check);
}

/**
 * One test for each platform named in the keys of `expected`, such as `'freebsd darwin'`: the scenario must return
 * that value. The values come from the platforms' manuals and sources. The one for linux-6 must also hold on the
 * real kernel, unless `virtualOnly` gives a reason why it cannot be tried there. The kernel may also give
 * `onOtherReleases`, which was measured on releases other than 6.18.
 */
export function behaves(title, scenario, expected, { virtualOnly, onOtherReleases } = {}) {
  for (const [names, value] of Object.entries(expected)) {
    for (const name of names.split(' ')) {
      test(`${name}: ${title}`, async (t) => t.deepEqual(await scenario(stage(t, name)), value));
      if (name !== 'linux-6' || virtualOnly) continue;
      onTheKernel(`native: ${title}`, async (t, opened) => {
        const outcome = await scenario(opened);
        t.deepEqual(outcome, onOtherReleases && isDeepStrictEqual(outcome, onOtherReleases) ? onOtherReleases : value);
      });
    }
  }
}

export const BSD = 'freebsd darwin';
export const UNIXES = 'linux-6 freebsd darwin illumos';

/** The outcomes of `count` calls, made one after the other. */
export async function repeat(count, call) {
  const outcomes = [];
  for (let index = 0; index < count; index++) outcomes.push(await call(index));
  return outcomes;
}
