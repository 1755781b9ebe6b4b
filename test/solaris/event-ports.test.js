// Alerts, and ports that processes share, as port.c, port_fd.c and port_vnops.c have them.
import { attempt, inTurn, row, status, udp } from '../bsd/rows.js';

const sourceOf = (os, port, timeout = 0) => attempt(async () => (await os.port_get(port, timeout)).source);

row(
  'an alert wakes every call, and comes before events until it is lifted',
  { illumos: [5, 5, 5, 3, 'ETIME'] },
  async ({ os, c }) => {
    const port = os.port_create();
    const waiting = [sourceOf(os, port, null), sourceOf(os, port, null)];
    os.port_alert(port, c.PORT_ALERT_SET, 1);
    os.port_send(port, 1);
    const during = [...(await Promise.all(waiting)), await sourceOf(os, port)];
    os.port_alert(port, c.PORT_ALERT_SET, 0);
    return [...during, await sourceOf(os, port), await sourceOf(os, port)];
  },
);

row('only PORT_ALERT_SET replaces an alert', { illumos: ['ok', 'EBUSY', 'ok', 'EINVAL', 3] }, async ({ os, c }) => {
  const port = os.port_create();
  const flags = [c.PORT_ALERT_UPDATE, c.PORT_ALERT_UPDATE, c.PORT_ALERT_SET, c.PORT_ALERT_INVALID];
  const outcomes = await inTurn(
    ...flags.map((flag, index) => () => status(() => os.port_alert(port, flag, index + 1))),
  );
  return [...outcomes, (await os.port_get(port)).events];
});

row('an alert ends with the process that set it', { illumos: [5, 'ETIME'] }, async ({ os, c }) => {
  const port = os.port_create();
  const child = os.fork();
  child.port_alert(port, c.PORT_ALERT_SET, 1);
  const before = await sourceOf(os, port);
  child.exit();
  return [before, await sourceOf(os, port)];
});

row(
  'a child gets the events of descriptors that it shares',
  { illumos: ['EACCES', 4, 'ETIME', 4] },
  async ({ os, c }) => {
    const [port, shared] = [os.port_create(), udp(os)];
    const child = os.fork();
    const own = udp(os);
    for (const fd of [own, shared]) os.port_associate(port, c.PORT_SOURCE_FD, fd, c.POLLOUT);
    const withdrawal = await status(() => child.port_dissociate(port, c.PORT_SOURCE_FD, shared));
    return [withdrawal, await sourceOf(child, port), await sourceOf(child, port), await sourceOf(os, port)];
  },
);

row('associations end when their owner closes the port', { illumos: 'ETIME' }, async ({ os, c }) => {
  const [port, fd] = [os.port_create(), udp(os)];
  const child = os.fork();
  os.port_associate(port, c.PORT_SOURCE_FD, fd, c.POLLOUT);
  await os.close(port);
  return sourceOf(child, port);
});

row('port_sendn tells which ports refused', { illumos: [1, [0, 9, 81], 3] }, async ({ os }) => {
  const [port, errors] = [os.port_create(), []];
  return [os.port_sendn([port, 99, udp(os)], errors, 1), errors, await sourceOf(os, port)];
});
