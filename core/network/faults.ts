import { z } from 'zod';

/** How badly a link carries packets. Each direction suffers on its own. */
export interface Faults {
  /** Milliseconds that a packet takes. Default 0. */
  latency?: number;
  /** Up to this many more milliseconds, chosen for each packet. Packets keep their order. Default 0. */
  jitter?: number;
  /** Bits a second that each host can send. Default `Infinity`. */
  bandwidth?: number;
  /** Packets of one host that may wait for bandwidth; more are dropped. Default 1000. */
  queue?: number;
  /** The chance, from 0 to 1, that a packet is lost. */
  loss?: number;
  /** The chance that a packet arrives twice. */
  duplication?: number;
  /** The chance that a packet is held back, so that later ones overtake it. */
  reordering?: number;
  /** The most milliseconds for which `reordering` holds a packet back. Default 10. */
  reorderDelay?: number;
  /** The chance that one bit of a packet is flipped. */
  corruption?: number;
}

export const NO_FAULTS: Readonly<Required<Faults>> = Object.freeze({
  latency: 0,
  jitter: 0,
  bandwidth: Infinity,
  queue: 1000,
  loss: 0,
  duplication: 0,
  reordering: 0,
  reorderDelay: 10,
  corruption: 0,
});

export const MILLISECONDS = z.number('expected a number of milliseconds, 0 or more').min(0);
const CHANCE = z.number('expected a chance from 0 to 1').min(0).max(1);
const BITS_A_SECOND = 'expected a number of bits a second, 1 or more';

export const FAULTS = z
  .strictObject({
    latency: MILLISECONDS,
    jitter: MILLISECONDS,
    bandwidth: z.custom<number>((value) => typeof value === 'number' && value >= 1, BITS_A_SECOND),
    queue: z.int('expected a whole number of packets, 1 or more').min(1),
    loss: CHANCE,
    duplication: CHANCE,
    reordering: CHANCE,
    reorderDelay: MILLISECONDS,
    corruption: CHANCE,
  })
  .partial();

const FAULT_NAMES = Object.keys(NO_FAULTS) as (keyof Faults)[];

/** `base` with whichever faults `changes` states. */
export function withFaults(base: Readonly<Required<Faults>>, changes: Faults): Readonly<Required<Faults>> {
  const faults = { ...base };
  for (const name of FAULT_NAMES) faults[name] = changes[name] ?? base[name];
  return Object.freeze(faults);
}
