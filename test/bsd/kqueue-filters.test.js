// Timers, user events, signals and processes, as kern_event.c and kern_sig.c of each kernel have them.
import { describeParameters, describeResult } from '#dist/porting/trace/describe.js';
import { attempt, both, inTurn, row, status, timed } from './rows.js';

/** A kqueue with one registration in mind. `look` gives one field of each event, or what `pick` makes of it. */
function queueFor({ os, c }, filter, ident = 1) {
  const kq = os.kqueue();
  return {
    kq,
    change: (flags, more) => status(() => os.kevent(kq, [{ ident, filter: c[filter], flags, ...more }])),
    look: async (ms = 0, pick = (event) => event.data) => (await os.kevent(kq, null, 8, ms)).map(pick),
  };
}

row('a timer fires after each period', both([[1], 250, [1], 250]), async (stage) => {
  const { change, look } = queueFor(stage, 'EVFILT_TIMER');
  await change(stage.c.EV_ADD, { data: 250 });
  return [...(await timed(stage, () => look(null))), ...(await timed(stage, () => look(null)))];
});

row('a timer counts the periods that were missed, and keeps its beat', both([[3], [1], 50]), async (stage) => {
  const { change, look } = queueFor(stage, 'EVFILT_TIMER');
  await change(stage.c.EV_ADD, { data: 100 });
  await stage.network.sleep(350);
  return [await look(), ...(await timed(stage, () => look(null)))];
});

row(
  'a one-shot timer that is taken late',
  { freebsd: [[1], [], 'ENOENT'], darwin: [[3], [], 'ENOENT'] },
  async (stage) => {
    const { change, look } = queueFor(stage, 'EVFILT_TIMER');
    await change(stage.c.EV_ADD | stage.c.EV_ONESHOT, { data: 100 });
    await stage.network.sleep(350);
    return inTurn(
      look,
      () => look(1000),
      () => change(stage.c.EV_DELETE),
    );
  },
);

row('a timer has units, and one at most', both([2000, 3, 4, 'EINVAL']), async (stage) => {
  const { EV_ADD, EV_ONESHOT, NOTE_SECONDS, NOTE_USECONDS, NOTE_NSECONDS } = stage.c;
  const { change, look } = queueFor(stage, 'EVFILT_TIMER');
  const wait = async (fflags, data) => {
    await change(EV_ADD | EV_ONESHOT, { fflags, data });
    return (await timed(stage, () => look(null)))[1];
  };
  const times = [await wait(NOTE_SECONDS, 2), await wait(NOTE_USECONDS, 3000), await wait(NOTE_NSECONDS, 4e6)];
  return [...times, await change(EV_ADD, { fflags: NOTE_SECONDS | NOTE_USECONDS, data: 1 })];
});

row('a timer for a moment of the calendar', { freebsd: [[1], 5000, [1]], darwin: [[1], 5000, []] }, async (stage) => {
  const { os, c } = stage;
  const { change, look } = queueFor(stage, 'EVFILT_TIMER');
  const fflags = c.NOTE_SECONDS | ('NOTE_ABSTIME' in c ? c.NOTE_ABSTIME : c.NOTE_ABSOLUTE);
  await change(c.EV_ADD, { fflags, data: os.gettimeofday().sec + 5 });
  return [...(await timed(stage, () => look(null))), await look()];
});

row('adding a timer again forgets what it had counted', both([[], [1], 500]), async (stage) => {
  const { change, look } = queueFor(stage, 'EVFILT_TIMER');
  await change(stage.c.EV_ADD, { data: 10 });
  await stage.network.sleep(100);
  await change(stage.c.EV_ADD, { data: 500 });
  return [await look(), ...(await timed(stage, () => look(null)))];
});

row('a host has so many timers', { freebsd: ['ENOMEM', 'ok'], darwin: ['ok', 'ok'] }, async (stage) => {
  const { os, c } = stage;
  const timers = Array.from({ length: 4096 }, (_, ident) => ({
    ident,
    filter: c.EVFILT_TIMER,
    flags: c.EV_ADD,
    data: 9,
  }));
  const full = os.kqueue();
  await os.kevent(full, timers);
  const add = () => queueFor(stage, 'EVFILT_TIMER').change(c.EV_ADD, { data: 9 });
  return [await add(), await os.close(full).then(add)];
});

row('a user event wakes a call that waits, with its flags and data', both([[[0b110, 7]], []]), async (stage) => {
  const { EV_ADD, EV_CLEAR, NOTE_FFCOPY, NOTE_FFOR, NOTE_FFAND, NOTE_TRIGGER } = stage.c;
  const { change, look } = queueFor(stage, 'EVFILT_USER');
  await change(EV_ADD | EV_CLEAR);
  const waiting = look(null, ({ fflags, data }) => [fflags, data]);
  await change(0, { fflags: NOTE_FFCOPY | 0b011 });
  await change(0, { fflags: NOTE_FFOR | 0b100 });
  await change(0, { fflags: NOTE_FFAND | NOTE_TRIGGER | 0b110, data: 7 });
  return [await waiting, await look()];
});

row('a signal is counted though it is ignored', both([[2], []]), async (stage) => {
  const { os, c } = stage;
  const { change, look } = queueFor(stage, 'EVFILT_SIGNAL', c.SIGTERM);
  os.signal(c.SIGTERM, 'ignore');
  os.signal(c.SIGUSR1, 'ignore');
  os.kill(os.getpid(), c.SIGTERM);
  await change(c.EV_ADD);
  for (const signal of [c.SIGTERM, c.SIGUSR1, c.SIGTERM]) os.kill(os.getpid(), signal);
  return inTurn(look, look);
});

row('a signal that is watched and caught gives an event, not EINTR', both([[1], 1]), async (stage) => {
  const { os, c } = stage;
  const { change, look } = queueFor(stage, 'EVFILT_SIGNAL', c.SIGALRM);
  let handled = 0;
  os.signal(c.SIGALRM, () => handled++);
  await change(c.EV_ADD);
  os.alarm(1);
  return [await attempt(() => look(null)), handled];
});

row(
  'the end of a process is one event, with its status',
  both([[[0x300, true]], [[15, true]], 'ESRCH']),
  async (stage) => {
    const { os, c } = stage;
    const fflags = c.NOTE_EXIT | ('NOTE_EXITSTATUS' in c ? c.NOTE_EXITSTATUS : 0);
    const watch = async (end) => {
      const child = os.fork();
      const { change, look } = queueFor(stage, 'EVFILT_PROC', child.getpid());
      await change(c.EV_ADD, { fflags });
      const waiting = look(null, ({ data, flags }) => [data, (flags & c.EV_EOF) !== 0]);
      end(child);
      return [...(await waiting), ...(await look())];
    };
    return [
      await watch((child) => child.exit(3)),
      await watch((child) => os.kill(child.getpid(), c.SIGTERM)),
      await queueFor(stage, 'EVFILT_PROC', 99_999).change(c.EV_ADD, { fflags }),
    ];
  },
);

row('a timer is not a descriptor, whatever its number', both([1]), async (stage) => {
  const { os, c } = stage;
  const fd = os.dup(0);
  const { change, look } = queueFor(stage, 'EVFILT_TIMER', fd);
  await change(c.EV_ADD, { data: 10 });
  await os.close(fd);
  return look(null);
});

row(
  'a trace names filters and flags',
  { freebsd: ['3, [1 EVFILT_TIMER EV_ADD|EV_ONESHOT data 5], 1', '[1 EVFILT_TIMER EV_CLEAR|EV_ONESHOT data 1]'] },
  async ({ os, c }) => {
    const parameters = [
      os.kqueue(),
      [{ ident: 1, filter: c.EVFILT_TIMER, flags: c.EV_ADD | c.EV_ONESHOT, data: 5 }],
      1,
    ];
    const events = await os.kevent(...parameters);
    return [describeParameters(os, 'kevent', parameters), describeResult(os, 'kevent', parameters, events).shown];
  },
);
