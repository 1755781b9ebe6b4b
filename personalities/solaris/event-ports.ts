// The calls of port_create(3C) and its kin.
import { toInt } from '../../core/abi/numbers.js';
import { NotReproducedError } from '../../core/base/errors.js';
import { fail, Failure, INTERRUPTED, INVALID, mapStep, type Outcome, type Step, Wait } from '../../core/base/step.js';
import { Poll } from '../../core/file/open-file.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { toTimeout } from '../../core/process/calls/poll.js';
import { asCalls } from '../../core/process/calls/table.js';
import { BAD_POINTER } from '../../core/process/marshal/buffers.js';
import { lookoutOf } from '../shared/events/lookout.js';
import { FILE_CONSTANTS } from './abi/file.js';
import type { PortEvent } from './api.js';
import { Port, WRONG_KIND } from './port.js';

const { PORT_SOURCE_FD, PORT_SOURCE_FILE, PORT_ALERT_UPDATE, PORT_ALERT_INVALID } = FILE_CONSTANTS;
const TIMED_OUT = fail('ETIME');

function findPort(task: Task, fd: unknown): Outcome<Port> {
  const file = task.descriptors.file(fd);
  if (!(file instanceof Port)) return file instanceof Failure ? file : WRONG_KIND;
  lookoutOf(task.kernel).catchUp(task);
  file.sweep();
  return file;
}

function refuseSource({ kernel }: Task, source: unknown): Failure | undefined {
  if (source === PORT_SOURCE_FILE) throw new NotReproducedError('PORT_SOURCE_FILE', kernel.personality.name);
  return source === PORT_SOURCE_FD ? undefined : INVALID;
}

function port_create({ kernel, descriptors }: Task): Outcome<number> {
  return descriptors.refuseNewFile() ?? descriptors.install(new Port(kernel));
}

function port_associate(task: Task, ...[fd, source, object, events, user]: unknown[]): Outcome<void> {
  const port = findPort(task, fd);
  if (port instanceof Failure) return port;
  const asked = task.kernel.abi.flags(Poll).toCore(toInt(events));
  return refuseSource(task, source) ?? port.associate(task, fd as number, object as number, asked, user);
}

function port_dissociate(task: Task, fd: unknown, source: unknown, object: unknown): Outcome<void> {
  const port = findPort(task, fd);
  return port instanceof Failure ? port : (refuseSource(task, source) ?? port.dissociate(task, object as number));
}

function port_send(task: Task, fd: unknown, events: unknown, user?: unknown): Outcome<void> {
  const port = findPort(task, fd);
  return port instanceof Failure ? port : port.send(toInt(events), user);
}

function port_sendn(task: Task, ...[ports, errors, events, user]: unknown[]): Outcome<number> {
  if (!Array.isArray(ports) || !Array.isArray(errors)) return BAD_POINTER;
  if (ports.length === 0) return INVALID;
  const failures = ports.map((fd) => port_send(task, fd, events, user));
  const sent = failures.filter((failure) => !failure).length;
  // The errors are stored only if there are any.
  if (sent < ports.length) {
    for (const [index, failure] of failures.entries())
      errors[index] = failure ? task.kernel.abi.errno(failure.code) : 0;
  }
  return sent;
}

function port_alert(task: Task, ...[fd, flags, events, user]: unknown[]): Outcome<void> {
  const port = findPort(task, fd);
  if (port instanceof Failure) return port;
  if (toInt(events) !== 0) {
    if ((toInt(flags) & PORT_ALERT_INVALID) === PORT_ALERT_INVALID) return INVALID;
    if (flags === PORT_ALERT_UPDATE && port.alertEvent) return fail('EBUSY');
  }
  return port.setAlert(task, fd as number, toInt(events), user);
}

function port_getn(task: Task, ...[fd, list, max, least, timeout]: unknown[]): Step<number> {
  const port = findPort(task, fd);
  if (port instanceof Failure) return port;
  const [most, wanted] = [toInt(max) >>> 0, toInt(least) >>> 0];
  if (most === 0) return port.count;
  if (wanted > most) return INVALID;
  if (!Array.isArray(list)) return BAD_POINTER;
  list.length = 0;
  if (wanted === 0) return 0;
  const take = (): number | undefined => {
    const alert = port.alertEvent;
    return alert ? list.push(alert) : port.has(task, wanted) ? port.retrieve(task, most, list) : undefined;
  };
  const timeoutMs = toTimeout(timeout);
  const count = take() ?? (timeoutMs === 0 ? port.retrieve(task, most, list) : undefined);
  if (count !== undefined) return count;
  if (timeoutMs === undefined) return INVALID;

  const wait: Wait<number> = new Wait([port.waiters], () => (port.references === 0 ? WRONG_KIND : (take() ?? wait)), {
    deadline: timeoutMs < 0 ? Infinity : task.kernel.scheduler.now() + timeoutMs,
    interrupted: () => INTERRUPTED,
    kindOn: () => `${wanted} events for ${task.pid}`,
    timedOut() {
      port.retrieve(task, most, list);
      return TIMED_OUT;
    },
  });
  return wait;
}

function port_get(task: Task, fd: unknown, timeout?: unknown): Step<PortEvent> {
  const list: PortEvent[] = [];
  return mapStep(port_getn(task, fd, list, 1, 1, timeout), () => list[0] ?? TIMED_OUT);
}

export const eventPorts: Extension = {
  calls: {
    ...asCalls(false, { port_create, port_associate, port_dissociate, port_send, port_sendn, port_alert }),
    ...asCalls(true, { port_get, port_getn }),
  },
};
