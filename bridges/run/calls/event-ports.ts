// Event ports for a compiled program. Each export is the handler of the platform call of its name.
import { Failure, INVALID, mapStep, whenDone } from '../../../core/base/step.js';
import type { PortEvent } from '../../../personalities/solaris/api.js';
import type { TrappedCall } from '../trapped-call.js';
import { toZero } from './arguments.js';
import { declared, type PlatformHandler, readTimeout } from './platform-arguments.js';

const MOST_PORTS = 2 ** 16;

function storeEvents(call: TrappedCall, address: number, events: readonly PortEvent[]): void {
  const { size, fields } = declared(call, 'port_event');
  const bytes = Buffer.alloc(events.length * size);
  for (const [index, event] of events.entries()) {
    for (const name of ['events', 'source', 'object'] as const)
      fields[`portev_${name}`].set(bytes, index * size, event[name]);
    bytes.writeBigUInt64LE(event.user as bigint, index * size + fields.portev_user.offset);
  }
  call.memory.write(address, bytes);
}

export const port_create: PlatformHandler = (call) => call.invoke('port_create');

export const port_associate: PlatformHandler = (call, args) =>
  toZero(
    call.invoke(
      'port_associate',
      args.int('port'),
      args.int('source'),
      args.word('object'),
      args.int('events'),
      args.big('user'),
    ),
  );

export const port_dissociate: PlatformHandler = (call, args) =>
  toZero(call.invoke('port_dissociate', args.int('port'), args.int('source'), args.word('object')));

export const port_send: PlatformHandler = (call, args) =>
  toZero(call.invoke('port_send', args.int('port'), args.int('events'), args.big('user')));

export const port_alert: PlatformHandler = (call, args) =>
  toZero(call.invoke('port_alert', args.int('port'), args.int('flags'), args.int('events'), args.big('user')));

export const port_sendn: PlatformHandler = (call, args) => {
  const count = args.int('nent') >>> 0;
  if (count > MOST_PORTS) return INVALID;
  const given = call.memory.read(args.word('ports'), 4 * count);
  const ports = Array.from({ length: count }, (_, index) => given.readInt32LE(4 * index));
  const errors: number[] = [];
  return mapStep(call.invoke<number>('port_sendn', ports, errors, args.int('events'), args.big('user')), (sent) => {
    call.memory.write(args.word('errors'), new Uint8Array(Int32Array.from(errors).buffer));
    return sent;
  });
};

export const port_get: PlatformHandler = (call, args) => {
  call.onlyLooks = true;
  const step = call.invoke<PortEvent>('port_get', args.int('port'), readTimeout(call, args.word('timeout')));
  return toZero(mapStep(step, (event) => storeEvents(call, args.word('event'), [event])));
};

export const port_getn: PlatformHandler = (call, args) => {
  const { memory } = call;
  if (args.word('nget') === 0) return INVALID;
  const list: PortEvent[] = [];
  const [least, timeout] = [memory.readInt(args.word('nget')), readTimeout(call, args.word('timeout'))];
  call.onlyLooks = true;
  const step = call.invoke<number>(
    'port_getn',
    args.int('port'),
    args.word('list') ? list : null,
    args.int('max'),
    least,
    timeout,
  );
  return whenDone(step, (outcome) => {
    // ETIME alone comes with events.
    if (outcome instanceof Failure && outcome.code !== 'ETIME') return outcome;
    storeEvents(call, args.word('list'), list);
    memory.writeInts(args.word('nget'), outcome instanceof Failure ? list.length : outcome);
    return outcome instanceof Failure ? outcome : 0;
  });
};
