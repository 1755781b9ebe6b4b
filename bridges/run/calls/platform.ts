// The calls that Linux lacks, which only a program from `polysock cc` makes.
import { fail } from '../../../core/base/step.js';
import { objectionTo, parseIdentity } from '../dialect/identity.js';
import { BAD_ARGUMENT } from '../machine/memory.js';
import type { PlatformCall } from '../machine/platform-calls.js';
import type { Handler } from '../trapped-call.js';
import * as eventPorts from './event-ports.js';
import * as kqueue from './kqueue.js';
import * as lookUps from './look-ups.js';
import * as mvs from './mvs.js';
import * as peers from './peers.js';
import { CallArguments, type PlatformHandler } from './platform-arguments.js';
import * as sendfile from './platform-sendfile.js';

const LONGEST_IDENTITY = 2 ** 20;

/** A program's first call. It gets the length of the reason for which it may not run, if there is one. */
const hello: PlatformHandler = ({ memory, facilities }, args) => {
  const text = memory.read(args.word('identity'), Math.min(args.word('length'), LONGEST_IDENTITY)).toString();
  const identity = parseIdentity(text);
  if (!identity) throw BAD_ARGUMENT;
  const objection = Buffer.from(objectionTo(identity, facilities.dialects.platform) ?? '').subarray(
    0,
    args.word('room'),
  );
  memory.write(args.word('objection'), objection);
  return objection.length;
};

const HANDLERS: Partial<Record<PlatformCall, PlatformHandler>> = {
  hello,
  ...eventPorts,
  ...kqueue,
  ...lookUps,
  ...peers,
  ...sendfile,
  ...mvs,
};

/** The parameters of those that no platform declares, since only the library makes them. */
const PRIVATE: Partial<Record<PlatformCall, readonly string[]>> = {
  hello: ['identity', 'length', 'objection', 'room'],
  kevent: ['kq', 'changelist', 'nchanges', 'eventlist', 'nevents', 'timeout', 'stuck'],
  descriptor_reused: ['fd'],
  signals_moved: ['moved', 'kept'],
  foreign_kqueues: ['room', 'list'],
  look_up_addresses: ['answer', 'found', 'error', 'node', 'service', 'hints', 'results', 'room', 'name'],
  look_up_names: [
    'answer',
    'found',
    'error',
    'address',
    'length',
    'host',
    'host_size',
    'service',
    'service_size',
    'flags',
  ],
};

export function platformCall(name: PlatformCall): Handler {
  return (call) => {
    const { platform, abi, isTheMachines } = call.facilities.dialects.platform;
    const declared = PRIVATE[name] || isTheMachines ? undefined : abi.headers.declarations.calls[name];
    const parameters = PRIVATE[name] ?? (declared && Object.keys(declared.parameters));
    // A related platform may have less than the one that the program was compiled as.
    if (!parameters || platform.lacks.includes(name)) {
      call.facilities.auditor.findings.count('needsPort', name);
      return fail('ENOSYS');
    }
    const handler = HANDLERS[name];
    if (handler) return handler(call, new CallArguments(call, parameters));
    call.noteUnreproduced(name);
    return fail('ENOSYS');
  };
}
