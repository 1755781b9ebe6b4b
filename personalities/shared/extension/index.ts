// Turns what an outsider defines into an extension, so that its author needs none of the core's classes.
import { z } from 'zod';
import { UsageError } from '../../../core/base/errors.js';
import { lazily } from '../../../core/base/lazily.js';
import { Failure } from '../../../core/base/step.js';
import { validate } from '../../../core/base/validate.js';
import type { Call, SocketType } from '../../../core/kernel/parts.js';
import { MessageQueue, type MessageSocket } from '../../../core/socket/message-queue.js';
import type { Socket } from '../../../core/socket/socket.js';
import type { Extension, ExtensionDefinition, SocketTypeDefinition } from './api.js';
import { toCall } from './calls.js';
import { LayeredSocket } from './socket.js';
import { isObject } from '../../../core/abi/numbers.js';

/** What a process has beside its calls, and what would make it pass for a promise. */
const TAKEN_NAMES = ['host', 'personality', 'constants', 'signals', 'failNext', 'then'];

const definitionSchema = lazily(() => {
  const callback = z.custom((value) => typeof value === 'function', 'expected a function');
  const quirk = z.looseObject({
    index: z.int('expected a quirk made by defineQuirk()'),
    id: z.string().regex(/^[a-z0-9]+(-[a-z0-9]+)*$/, 'use lower-case words joined by hyphens'),
    summary: z.string().min(1),
    answers: z.array(z.union([z.boolean(), z.string()], 'expected a boolean or a string')).min(1),
    portable: z.string().min(1),
    probe: callback,
  });
  return z
    .strictObject({
      quirks: z.preprocess((given) => (Array.isArray(given) ? given.flatMap(cellsOf) : given), z.array(quirk)),
      calls: z.record(z.string(), z.strictObject({ blocks: z.boolean(), step: callback })),
      socketTypes: z.array(
        z.strictObject({
          family: z.string(),
          type: z.string().refine((type) => type !== 'SOCK_DGRAM', 'that is the type that carries its packets'),
          open: callback,
        }),
      ),
    })
    .partial();
});

/** A table's cells, or a quirk alone. */
function cellsOf(declared: unknown): unknown[] {
  return isObject(declared) && Object.values(declared).every(isObject) ? Object.values(declared) : [declared];
}

function queuesMessages(socket: Socket): socket is MessageSocket {
  return 'inbox' in socket && socket.inbox instanceof MessageQueue;
}

function toSocketType(definition: SocketTypeDefinition): SocketType {
  const { family, type } = definition;
  return {
    family,
    type,
    protocol: 'none',
    create(kernel, kind) {
      const { index, name } = kernel.personality;
      const datagrams = index.socketTypes.find((each) => each.family === family && each.type === 'SOCK_DGRAM');
      const carrier = datagrams?.create(kernel, datagrams, 0);
      if (carrier instanceof Failure) return carrier;
      if (carrier && queuesMessages(carrier)) return new LayeredSocket(kernel, kind, carrier, definition);
      throw new UsageError(`${type} needs SOCK_DGRAM to carry its packets, and ${name} has none in ${family}.`);
    },
  };
}

/** Makes an entry for the `extensions` of `definePersonality`. It is checked here, and any number may share it. */
export function defineExtension(definition: ExtensionDefinition): Extension {
  validate('extension', definitionSchema(), definition);
  const calls: Record<string, Call> = {};
  const extension = { quirks: definition.quirks, calls, socketTypes: definition.socketTypes?.map(toSocketType) };
  for (const [name, call] of Object.entries(definition.calls ?? {})) {
    if (!/^[a-z]\w*$/i.test(name) || TAKEN_NAMES.includes(name) || name in Object.prototype) {
      throw new UsageError(`A call cannot have the name ${JSON.stringify(name)}.`);
    }
    calls[name] = toCall(extension, name, call);
  }
  return extension;
}
