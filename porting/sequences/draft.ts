// A script in the making, and the choices that hold for all of it.
import { Random } from '../../core/clock/random.js';
import { type Dialect, speaks } from './dialect.js';

export const PROTOCOLS = ['tcp', 'udp', 'unix'] as const;
export type Protocol = (typeof PROTOCOLS)[number];
type InetFamily = 'AF_INET' | 'AF_INET6';
type Family = InetFamily | 'AF_UNIX';
export type Word = string | number | undefined;

/**
 * Where a script may send. `loopback` is fit for any machine. `isolated` adds broadcasts, groups and addresses without
 * a route, for a machine that has no route out. `link` adds a second host.
 */
export type Reach = 'loopback' | 'isolated' | 'link';

/** A seed above this gives an everyday script, which has only well-formed arguments and common flags. */
export const LAST_WILD_SEED = 100_000;
const NAMES = 'abcdefghijklmnopqstuvwxyz';

export class Draft {
  readonly lines: string[] = [];
  readonly protocol: Protocol;
  readonly isEveryday: boolean;
  readonly type: string;
  readonly blocks: boolean;
  family: Family;
  hasLink: boolean;
  /** The names of the sockets that are probably open. */
  sockets: string[] = [];
  /** The sockets that the script's epoll or kqueue has been told of, once it has one. */
  watched: Set<string> | undefined = undefined;
  hasFile = false;
  isBackedUp = false;
  private readonly random: Random;
  private named = 0;

  constructor(
    seed: number,
    readonly dialect: Dialect,
    readonly reach: Reach,
  ) {
    this.random = new Random(seed);
    this.isEveryday = seed > LAST_WILD_SEED;
    this.protocol = PROTOCOLS[seed % PROTOCOLS.length];
    const isUnix = this.protocol === 'unix';
    this.family = isUnix ? 'AF_UNIX' : (this.pickKnown<Family>('AF_INET', 'AF_INET', 'AF_INET6') ?? 'AF_INET');
    const unixType = this.pickKnown<string>('SOCK_STREAM', 'SOCK_STREAM', 'SOCK_DGRAM', 'SOCK_DGRAM', 'SOCK_SEQPACKET');
    this.type = { tcp: 'SOCK_STREAM', udp: 'SOCK_DGRAM', unix: unixType ?? 'SOCK_STREAM' }[this.protocol];
    this.blocks = this.chance(0.15);
    this.hasLink = !isUnix && this.chance(0.15) && reach === 'link';
  }

  /** Only Linux has them, and SO_PASSCRED. They are in no folder, so all of a machine shares them. */
  get hasAbstractNames(): boolean {
    return this.reach !== 'loopback' && !this.isEveryday && this.dialect.has('SO_PASSCRED');
  }

  /** Its name decides whether it is polled after each line. Only where EV_OOBAND is, on Darwin, can it not be. */
  get kqueue(): string {
    return this.dialect.has('EV_OOBAND') ? 'kq' : 'watcher';
  }

  get dontWait(): Word {
    return this.dialect.has('MSG_DONTWAIT') ? 'MSG_DONTWAIT' : undefined;
  }

  below(count: number): number {
    return Math.floor(this.random.fraction() * count);
  }

  chance(probability: number): boolean {
    return this.random.fraction() < probability;
  }

  /** A chance that an everyday script never takes. */
  wildly(probability: number): boolean {
    return !this.isEveryday && this.chance(probability);
  }

  pick<Choices extends unknown[]>(...choices: Choices): Choices[number] {
    return choices[this.below(choices.length)];
  }

  /** One of the choices that the platform has the constants for. */
  pickKnown<T extends Word = Word>(...choices: NoInfer<T>[]): T | undefined {
    return this.pick(...choices.filter((choice) => speaks(this.dialect, choice)));
  }

  inetFamily(): InetFamily {
    return this.pickKnown<InetFamily>('AF_INET', 'AF_INET6') ?? 'AF_INET';
  }

  add(...words: Word[]): void {
    this.lines.push(words.filter((word) => word !== undefined).join(' '));
  }

  /** Names a new descriptor. */
  name(): string {
    const name = NAMES[this.named++ % NAMES.length];
    this.sockets.push(name);
    return name;
  }

  mode(): string {
    return this.blocks && this.chance(0.6) ? '' : '|SOCK_NONBLOCK';
  }

  socket({ family = this.family, type = this.type, onPeer = false } = {}): string {
    const name = this.name();
    this.add(name, '=', `${onPeer && this.hasLink ? 'peer.' : ''}socket`, family, type + this.mode());
    return name;
  }

  close(name: string): void {
    this.sockets = this.sockets.filter((other) => other !== name);
    this.add('close', name);
  }

  /** One of a few addresses on the first host, so that sockets find and hinder each other. */
  place(number: number): string {
    if (this.family === 'AF_UNIX') return ['/one', this.hasAbstractNames ? '@two' : '/two', '/three'][number];
    const hosts = this.family === 'AF_INET' ? ['127.0.0.1', '10.0.0.1'] : ['[::1]', '[fd00::1]'];
    return `${hosts[Number(this.hasLink)]}:${2000 + number}`;
  }
}
