// What a program may say if it is to compile on both of two platforms.
import { callsOf } from '#dist/core/network/spawn.js';

const CONSTANT = /\b[A-Z][A-Z0-9]*_[A-Z0-9_]+\b|\b(POLL|FIO|SIOC|TIOC)[A-Z]+\b/g;
/** Flags that a line can do without. */
const OPTIONAL = /^(MSG_|POLL)/;
/** The words of a script that are several calls, or a call by another name. */
const STANDS_FOR = {
  fill: 'send',
  drain: 'recv',
  options: 'getsockopt',
  pause: 'select',
  forge: 'select',
  link: 'select',
  own: 'fcntl',
};

const sharedKeys = (first, second) => Object.keys(first).filter((name) => name in second);

export class Vocabulary {
  constructor(first, second) {
    this.constants = new Set(sharedKeys(first.abi.numbers, second.abi.numbers));
    this.calls = new Set(sharedKeys(callsOf(first), callsOf(second)));
    this.options = sharedKeys(first.options, second.options).map((name) => {
      const { mechanism, level } = first.options[name].value;
      return { name, level, format: (mechanism ?? second.options[name].value.mechanism)?.format ?? 'int' };
    });
    this.ioctls = sharedKeys(first.ioctls, second.ioctls);
    const numbers = [first, second].map(({ abi }) => abi.numbers);
    this.numberedOne = new Set([...this.constants].filter((name) => numbers.some((each) => each[name] === 1)));
    this.hasLocalLevel = numbers.some((each) => 'SOL_LOCAL' in each);
    this.ignoresUnixLevel = [first, second].some(({ quirks }) => quirks['wrong-level-unix'].value === 'as-local');
    this.socketTypes = numbers.flatMap((each) =>
      Object.keys(each).flatMap((name) => (name.startsWith('SOCK_') ? each[name] : [])),
    );
  }

  /** The lines that say the same on both platforms, as a porter would write them; none if there is no way. */
  rewrite(line) {
    const [, targets, call] = /^(?:([\w, ]+) = )?(?:peer\.)?(\w+)/.exec(line);
    if (!this.calls.has(STANDS_FOR[call] ?? call)) return [];
    if (/^(fill|drain)$/.test(call) && !this.constants.has('MSG_DONTWAIT')) {
      return [`fcntl ${line.split(' ')[1]} F_SETFL O_NONBLOCK`, line];
    }
    if (call === 'accept' && !this.calls.has('accept4') && /accept \w+ /.test(line)) {
      return this.#thenNonblocking(line.replace(/(accept \w+) .*/, '$1'), line, targets);
    }
    if (line.includes('|SOCK_NONBLOCK') && !this.constants.has('SOCK_NONBLOCK')) {
      return this.#thenNonblocking(line.replace('|SOCK_NONBLOCK', ''), line, targets);
    }
    const lacks = (name) => !this.constants.has(name);
    const plain = line.replace(CONSTANT, (name) => (lacks(name) && OPTIONAL.test(name) ? '0' : name));
    return plain.match(CONSTANT)?.some(lacks) || this.#meansTwoThings(plain) ? [] : [plain];
  }

  #thenNonblocking(plain, line, targets) {
    const names = line.includes('SOCK_NONBLOCK') ? targets.split(', ') : [];
    return [...this.rewrite(plain), ...names.map((name) => `fcntl ${name} F_SETFL O_NONBLOCK`)];
  }

  /** A bare number stands for a value that no header defines, so it will not do where one does. */
  #meansTwoThings(line) {
    const [, type] = /socket(?:pair)? \S+ (\d+)/.exec(line) ?? [];
    return this.socketTypes.includes(Number(type));
  }
}
