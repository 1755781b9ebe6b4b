// Flags that several commands share. This is loaded at start-up, so it imports next to nothing.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { NetworkOptions } from '../core/network/network.js';

const LONGEST_TIMEOUT_SECONDS = 86_400;

export function parser(expected: string, accepts: (value: number) => boolean): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (!Number.isFinite(value) || !accepts(value)) throw new InvalidArgumentError(`Expected ${expected}.`);
    return value;
  };
}

const parseWhole = parser('a whole number', Number.isSafeInteger);
const parseMilliseconds = parser('a number of milliseconds, such as 50', (value) => value >= 0);
const parseChance = parser('a chance from 0 to 1, such as 0.1 for 10%', (value) => value >= 0 && value <= 1);
export const parseSeconds = parser(
  `a number of seconds, above 0 and up to ${LONGEST_TIMEOUT_SECONDS}`,
  (value) => value > 0 && value <= LONGEST_TIMEOUT_SECONDS,
);

const NETWORK_FLAGS = {
  seed: ['<number>', 'one seed gives one run', parseWhole],
  mtu: ['<bytes>', "the largest IP packet (default: 1500 on a link, the platform's on loopback)", parseWhole],
  latency: ['<ms>', 'the time that a packet takes', parseMilliseconds],
  jitter: ['<ms>', 'up to this much more, for each packet', parseMilliseconds],
  bandwidth: ['<bits>', 'bits a second, such as 10e6', parser('bits a second, such as 10e6', (value) => value >= 1)],
  loss: ['<chance>', 'the chance, 0 to 1, that a packet is lost', parseChance],
  duplication: ['<chance>', 'that it arrives twice', parseChance],
  reordering: ['<chance>', 'that later ones overtake it', parseChance],
  corruption: ['<chance>', 'that one of its bits is flipped', parseChance],
} as const;

export type NetworkFlags = { readonly [Name in keyof typeof NETWORK_FLAGS]?: number };

export function addNetworkFlags(command: Command): Command {
  for (const [name, [value, description, parse]] of Object.entries(NETWORK_FLAGS)) {
    command.addOption(command.createOption(`--${name} ${value}`, description).argParser(parse).helpGroup('Network:'));
  }
  return command;
}

/** Only the options that were given. */
export function networkOptionsOf(flags: NetworkFlags): NetworkOptions {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => Object.hasOwn(NETWORK_FLAGS, name)));
}

export interface GateFlags {
  readonly failOn?: 'none' | 'new' | 'any';
  readonly baseline?: string;
  readonly updateBaseline?: boolean;
  readonly sarif?: string;
}

export function addGateFlags(command: Command): Command {
  const options = [
    new Option('--fail-on <which>', 'the findings that make it exit with 1 (default: none)').choices([
      'none',
      'new',
      'any',
    ]),
    new Option('--baseline <file>', 'the findings that are accepted, and so not new'),
    new Option('--update-baseline', 'add the new findings to that file, and remove the stale ones'),
    new Option('--sarif <file>', 'write the findings as SARIF'),
  ];
  for (const option of options) command.addOption(option.helpGroup('In CI:'));
  return command;
}

export function isGated({ failOn = 'none', baseline, updateBaseline, sarif }: GateFlags): boolean {
  return failOn !== 'none' || (baseline ?? updateBaseline ?? sarif) !== undefined;
}

/** The end of a command's help. */
export function examples(lines: readonly string[]): string {
  return ['', 'Examples:', ...lines.map((line) => `  ${line}`)].join('\n');
}
