// From a platform's numbers back to their names.
import type { Numbers } from '../../core/abi/abi.js';

type Entry = readonly [name: string, value: number];

/** Where several names share a number, these win, so that every platform's trace uses the same one. */
const USUAL =
  /^(AF_(INET|UNIX)|SOCK_(STREAM|DGRAM|RAW)|POLL(IN|OUT|PRI|ERR|HUP)|O_(NONBLOCK|ASYNC|RDWR)|SIG(IO|ABRT)|EAGAIN)$/;
const MASK = /MASK$|IOVLEN$|^O_ACCMODE$|^POLLSTANDARD$|^SOCK_MAXADDRLEN$/;
const LEVELS: readonly (readonly [level: string, options: RegExp])[] = [
  ['SOL_SOCKET', /^SO_/],
  ['IPPROTO_TCP', /^TCP_/],
  ['IPPROTO_UDP', /^UDP_/],
  ['IPPROTO_IPV6', /^IPV6_/],
  ['IPPROTO_IP', /^IP_(?!DEFAULT_|MAX_|PMTUDISC_|PORTRANGE_)/],
];

export class ConstantNames {
  private readonly groups = new Map<string, Entry[]>();

  constructor(private readonly numbers: Numbers) {}

  one(value: unknown, pattern: RegExp): string | undefined {
    return this.group(pattern).find(([, number]) => number === value)?.[0];
  }

  /** Such as `SOCK_STREAM|SOCK_NONBLOCK`. Bits without a name come last, in hexadecimal. */
  flags(value: number, pattern: RegExp): string {
    if (value === 0 || !Number.isInteger(value)) return String(value);
    const parts: string[] = [];
    let left = value;
    // Larger numbers first: SOCK_RAW is 3, which is not SOCK_DGRAM|SOCK_STREAM.
    for (const [name, bits] of this.group(pattern).toSorted((a, b) => b[1] - a[1])) {
      if (bits === 0 || (left & bits) !== (bits | 0)) continue;
      parts.push(name);
      left &= ~bits;
    }
    return [...parts.sort(), ...(left ? [`0x${(left >>> 0).toString(16)}`] : [])].join('|');
  }

  level(value: unknown): string | undefined {
    return this.levelOf(value)?.[0];
  }

  option(level: unknown, value: unknown): string | undefined {
    const options = this.levelOf(level)?.[1];
    return options && this.one(value, options);
  }

  private levelOf(value: unknown): (typeof LEVELS)[number] | undefined {
    return LEVELS.find(([name]) => name in this.numbers && this.numbers[name] === value);
  }

  private group(pattern: RegExp): Entry[] {
    let group = this.groups.get(pattern.source);
    if (!group) {
      group = Object.entries(this.numbers).filter(([name]) => pattern.test(name) && !MASK.test(name));
      group.sort(([a], [b]) => Number(USUAL.test(b)) - Number(USUAL.test(a)));
      this.groups.set(pattern.source, group);
    }
    return group;
  }
}

const known = new WeakMap<Numbers, ConstantNames>();

export function namesOf(numbers: Numbers): ConstantNames {
  let names = known.get(numbers);
  if (!names) known.set(numbers, (names = new ConstantNames(numbers)));
  return names;
}
