// Scripts that show each option and ioctl of a personality: what it reads as on each kind of fresh socket, and after it
// has been set. Random sequences reach few of them.
import type { OptionBinding } from '../../core/kernel/parts.js';
import type { Personality } from '../../core/kernel/personality.js';
import { type Dialect, speaks } from './dialect.js';

const KINDS = ['AF_INET', 'AF_INET6', 'AF_UNIX'].flatMap((family) =>
  ['SOCK_STREAM', 'SOCK_DGRAM'].map((type) => `${family} ${type}`),
);

const VALUES: Readonly<Record<string, string>> = {
  flag: '1',
  int: '1',
  linger: 'onoff=1,linger=2',
  timeval: 'sec=2,usec=0',
  address: '"127.0.0.1"',
  membership: 'multiaddr=224.1.1.1,interface=127.0.0.1',
  membership6: 'multiaddr=ff05::5,interface=1',
};

function onEachKind(dialect: Dialect, calls: (socket: string) => string[]): string[] {
  const kinds = KINDS.filter((kind) => speaks(dialect, kind));
  return kinds.flatMap((kind) => [`a = socket ${kind}`, ...calls('a'), 'close a']);
}

function aboutOption(name: string, { level, mechanism }: OptionBinding, socket: string): string[] {
  const option = /^(SO|IP|IPV6|TCP|UDP|LOCAL)_/.test(name) ? name : `${level}:${name}`;
  const [read, value] = [`getsockopt ${socket} ${option}`, VALUES[mechanism?.format ?? 'int']];
  return value ? [read, `setsockopt ${socket} ${option} ${value}`, read] : [read];
}

/** @param dialect of the system that will run them */
export function survey(
  { options, ioctls }: Pick<Personality, 'options' | 'ioctls'>,
  dialect: Dialect,
): { title: string; lines: string[] }[] {
  const known = (names: object): string[] => Object.keys(names).filter((name) => dialect.has(name));
  return [
    ...known(options).map((name) => ({
      title: `the option ${name}`,
      lines: onEachKind(dialect, (socket) => aboutOption(name, options[name].value, socket)),
    })),
    ...known(ioctls).map((name) => ({
      title: `the ioctl ${name}`,
      lines: onEachKind(dialect, (socket) => [`ioctl ${socket} ${name}`]),
    })),
  ];
}

/** For a system of which nothing is known: all that any of these has. One that carries an option out knows its format. */
export function surveyOfAll(personalities: readonly Personality[], dialect: Dialect): ReturnType<typeof survey> {
  const options = personalities
    .flatMap((personality) => Object.entries(personality.options))
    .sort(([, a], [, b]) => Number(a.value.mechanism !== undefined) - Number(b.value.mechanism !== undefined));
  const ioctls = personalities.flatMap((personality) => Object.entries(personality.ioctls));
  return survey({ options: Object.fromEntries(options), ioctls: Object.fromEntries(ioctls) }, dialect);
}
