// What a site chooses when it builds the library. The manual names the structure but few of its fields or values.
import { z } from 'zod';
import { validate } from '../../core/base/validate.js';
import type { Setting, Tuning } from '../../core/kernel/parts.js';

/** Standard input, output and error, which have numbers but are not in the socket table. */
export const STANDARD_STREAMS = 3;

const count = (usual: number, max: number): z.ZodDefault<z.ZodInt> => z.int().min(1).max(max).default(usual);
const bytes = (usual: number): z.ZodDefault<z.ZodInt> => count(usual, 2 ** 30);
const requests = (usual: number): z.ZodDefault<z.ZodInt> => count(usual, 2 ** 20);

const SOCKCFG = z.strictObject({
  tableSize: count(1000, 2 ** 20),
  sendBytes: bytes(65_536),
  receiveBytes: bytes(65_536),
  maxSendBytes: bytes(2 ** 20),
  maxReceiveBytes: bytes(2 ** 20),
  // High enough that the byte counts are met first, unless a program lowers them.
  sendRequests: requests(65_536),
  receiveRequests: requests(65_536),
  maxSendRequests: requests(65_536),
  maxReceiveRequests: requests(65_536),
  /** `null` turns off the routine that closes sockets at exit. */
  exitfunc: z.null().optional(),
  /** With both, `perror` says what is wrong with the configuration. */
  flags: z.array(z.enum(['EXTERRNOMSGS', 'CONFIGDEBUG'])).default([]),
});

export type Sockcfg = z.output<typeof SOCKCFG>;

export const DEFAULT_SOCKCFG: Sockcfg = SOCKCFG.parse({});

const MAXIMA = [
  ['sendBytes', 'maxSendBytes'],
  ['receiveBytes', 'maxReceiveBytes'],
  ['sendRequests', 'maxSendRequests'],
  ['receiveRequests', 'maxReceiveRequests'],
] as const;

/** How programs on one host were built. */
export class Build {
  sockcfg = DEFAULT_SOCKCFG;
  usesSasTime = false;

  /** The library finds a fault in its configuration only when a program first needs it. */
  get fault(): string | undefined {
    const pair = MAXIMA.find(([field, maximum]) => this.sockcfg[field] > this.sockcfg[maximum]);
    return pair?.join(' is above ');
  }
}

function tuningFor(sockcfg: Sockcfg): Tuning {
  return {
    limits: {
      descriptors: STANDARD_STREAMS + sockcfg.tableSize,
      tcpSendBuffer: sockcfg.sendBytes,
      udpSendBuffer: sockcfg.sendBytes,
      tcpReceiveBuffer: sockcfg.receiveBytes,
      udpReceiveBuffer: sockcfg.receiveBytes,
    },
    apply: (kernel) => void (kernel.state(Build).sockcfg = sockcfg),
  };
}

export const buildSettings: Readonly<Record<string, Setting>> = {
  // Checked on its own, so that a misspelt field is answered with the nearest one.
  sockcfg: z.unknown().transform((given) => tuningFor(validate('sockcfg', SOCKCFG, given))),
  USESASCTIME: z.boolean().transform((isDefined) => ({
    apply: (kernel) => void (kernel.state(Build).usesSasTime = isDefined),
  })),
};
