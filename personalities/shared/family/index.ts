// Turns a user's address family into an extension, so that its author needs none of the core's classes.
import { z } from 'zod';
import { validate } from '../../../core/base/validate.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Extension } from '../../../core/kernel/parts.js';
import { EtherType } from '../../../core/wire/ethernet.js';
import type { DatagramFamily, FamilyProtocol } from './api.js';
import { FamilyNames } from './names.js';
import { Node } from './node.js';
import { FamilySocket } from './socket.js';

/** Smaller numbers are the length of an IEEE 802.3 frame. */
const FIRST_ETHER_TYPE = 0x600;
const TAKEN_TYPES: readonly number[] = Object.values(EtherType);
const TAKEN_FAMILIES = ['AF_UNSPEC', 'AF_UNIX', 'AF_LOCAL', 'AF_INET', 'AF_INET6'];

const callback = z.custom((value) => typeof value === 'function', 'expected a function');
const FAMILIES = z.array(
  z.looseObject({
    family: z.string().refine((name) => !TAKEN_FAMILIES.includes(name), 'the stack has that family already'),
    etherType: z
      .int()
      .min(FIRST_ETHER_TYPE)
      .max(0xffff)
      .refine((type) => !TAKEN_TYPES.includes(type), 'IP or ARP has that type'),
    addressSize: z.int().min(1).max(126),
    encode: callback,
    decode: callback,
    start: callback,
  }),
);

function extensionFor(definition: DatagramFamily): Extension {
  const names = new FamilyNames(definition);
  const protocols = new WeakMap<Kernel, FamilyProtocol<object>>();
  return {
    addressFamilies: [names],
    socketTypes: [
      {
        family: definition.family,
        type: 'SOCK_DGRAM',
        protocol: 'none',
        create: (kernel, kind) =>
          new FamilySocket(kernel, kind, names, protocols.get(kernel) as FamilyProtocol<object>),
      },
    ],
    boot: (kernel) => void protocols.set(kernel, new Node(kernel, definition).protocol),
  };
}

export function familyExtensions(families: readonly DatagramFamily[]): Extension[] {
  validate('families', FAMILIES, families);
  return families.map(extensionFor);
}
