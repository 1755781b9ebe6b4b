// The causes in the closing report of `polysock run`, from calls that are made here.
import test from 'ava';
import { definePersonality, getPersonality, Network } from 'polysock';
import { Auditor } from '#dist/bridges/run/auditor.js';
import { Gateway } from '#dist/bridges/run/gateway.js';
import { Comparison } from '#dist/bridges/run/replay/comparison.js';
import { assess } from '#dist/cli/departures.js';
import { Task } from '#dist/core/kernel/task.js';
import { ReplaySearch } from '#dist/porting/replays.js';

const linux = getPersonality('linux-6');
const c = linux.abi.constants;
const changed = (changes) => definePersonality({ name: 'changed', extends: linux, ...changes });

/** Makes a datagram socket and one call on it, as `platform`. Gives the causes that the report would name. */
async function reportOn(platform, family, name, ...parameters) {
  const { kernel } = new Network().addHost({ personality: platform });
  const host = { kernel, linux, addresses: [], auditor: new Auditor(platform, linux, false) };
  const comparison = new Comparison([host], { isRepeatable: true });
  const [gateway, task] = [new Gateway(kernel, [comparison.journal.witness]), new Task(kernel, 0)];
  const fd = gateway.invoke(task, 'socket', [family, c.SOCK_DGRAM | c.SOCK_NONBLOCK, 0]);
  gateway.invoke(task, name, [fd, ...parameters]);
  return (await assess(comparison)).findings.map(({ result, onLinux, causes }) => ({
    results: [result, onLinux],
    causes: causes.map(({ kind, name, answers }) => [kind, name, answers.changed.value, answers['linux-6'].value]),
  }));
}

test('an errno of its own is a cause, where the host has its own numbers', async (t) => {
  const platform = changed({ abi: { errno: { EWOULDBLOCK: 200 } } });
  t.deepEqual(await reportOn(platform, c.AF_INET, 'recv', new Uint8Array(1), 0), [
    { results: ['EWOULDBLOCK', 'EAGAIN'], causes: [['errno', 'EWOULDBLOCK', true, false]] },
  ]);
});

test('so is a layout', async (t) => {
  const platform = changed({ abi: { layout: { ...linux.abi.layout, sockaddrIn6Size: 32 } } });
  t.deepEqual(await reportOn(platform, c.AF_INET6, 'getsockname', new Uint8Array(64)), [
    { results: ['a name of length 32', 'a name of length 28'], causes: [['layout', 'sockaddrIn6Size', 32, 28]] },
  ]);
});

test('an option that the platform refuses is a cause', async (t) => {
  const platform = changed({ options: { IP_TTL: { ...linux.options.IP_TTL, value: { level: 'IPPROTO_IP' } } } });
  t.deepEqual(await reportOn(platform, c.AF_INET, 'getsockopt', c.IPPROTO_IP, c.IP_TTL, new Uint8Array(4)), [
    { results: ['ENOPROTOOPT', '64'], causes: [['option', 'IP_TTL', 'refused', 'offered, -1 to 255, int-or-byte']] },
  ]);
});

test('so is a control message', async (t) => {
  const address = Uint8Array.of(c.AF_INET, 0, 0, 9, 127, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0);
  const header = { address, iov: [new Uint8Array(3)], control: [{ level: c.IPPROTO_IP, type: c.IP_TTL, data: 5 }] };
  const [{ results, causes }] = await reportOn(
    changed({ controls: { IP_TTL: null } }),
    c.AF_INET,
    'sendmsg',
    header,
    0,
  );
  t.deepEqual(results, ['EINVAL', '3']);
  t.like(causes, [['control', 'IP_TTL']]);
});

const PLATFORM = changed({
  quirks: { 'fionread-as-flag': true, 'accept-inherits-flags': true },
  limits: { rights: 9 },
});
const has = (personality, id) => personality.quirks[id].value;

async function causesOf(search, ...replays) {
  const whole = replays.at(-1);
  const excerpts = replays.map((resultAs) => ({ length: 1, resultAs }));
  return (await search.causesOf(whole(PLATFORM), whole(linux), excerpts)).map(({ name }) => name).sort();
}

test('where either of two quirks gives the result, both are named', async (t) => {
  const either = (personality) =>
    `${has(personality, 'fionread-as-flag') || has(personality, 'accept-inherits-flags')}`;
  t.deepEqual(await causesOf(new ReplaySearch(PLATFORM, linux), either), ['accept-inherits-flags', 'fionread-as-flag']);
});

test("a trait that changes the result is named, though nothing gives Linux's", async (t) => {
  const partly = (personality) => `${personality.name} ${personality.limits.rights.value}`;
  t.deepEqual(await causesOf(new ReplaySearch(PLATFORM, linux), partly), ['rights']);
  t.deepEqual(await causesOf(new ReplaySearch(PLATFORM, linux), ({ name }) => name), []);
});

test('an excerpt that does not show both results is passed over', async (t) => {
  const whole = (personality) => `${has(personality, 'fionread-as-flag')}`;
  const misleading = (personality) => (personality.limits.rights.value === 9 ? 'true' : 'other');
  t.deepEqual(await causesOf(new ReplaySearch(PLATFORM, linux), misleading, whole), ['fionread-as-flag']);
});

test('nothing is played once the budget is spent', async (t) => {
  let plays = 0;
  const excerpt = { length: 1000, resultAs: (personality) => (plays++, `${has(personality, 'fionread-as-flag')}`) };
  const search = new ReplaySearch(PLATFORM, linux, 3000);
  t.is((await search.causesOf('true', 'false', [excerpt])).length, 1);
  plays = 0;
  t.deepEqual([await search.causesOf('true', 'false', [excerpt]), plays], [[], 0]);
});
