// The words of a script: numbers, constants, addresses and data, to values and back.

/** Ports from here up were chosen by the kernel, so their numbers say nothing. */
const FIRST_EPHEMERAL = 32_768;
const AUTOMATIC_NAME = /^\0[0-9a-f]{5}$/;
const MOST_RUNS = 12;
export const LETTERS = 'abcdefghijklmnopqrstuvwxyz';
const RUN = new RegExp(`${[...LETTERS, '\0'].join('+|')}+|[^]`, 'g');

/** `5`, `0x10`, `MSG_PEEK` or `MSG_PEEK|MSG_OOB`. */
export function toNumber({ constants }, word = '0') {
  return word.split('|').reduce((bits, part) => bits | (/^-?\d/.test(part) ? Number(part) : constants[part]), 0);
}

/** The names among `names` of the bits that are set, and the rest as a number. */
export function bitNames({ constants }, bits, names) {
  const set = names.filter((name) => bits & constants[name]);
  const rest = set.reduce((left, name) => left & ~constants[name], bits);
  return [...set, ...(rest ? [`0x${(rest >>> 0).toString(16)}`] : [])].join('|') || '0';
}

/** `127.0.0.1:2000`, `[::1]:2000`, `/path`, `@abstract`, `unnamed` or `null`, and then `,family=…` or `,length=…`. */
export function toAddress(os, word, nameOf) {
  const [base, ...overrides] = word.split(',');
  const fields = overrides.map((field) => field.split('=')).map(([key, value]) => [key, toNumber(os, value)]);
  return base === 'null' ? null : { ...plainAddress(base, nameOf), ...Object.fromEntries(fields) };
}

function plainAddress(word, nameOf) {
  if (word.startsWith('name:')) return nameOf(word.slice('name:'.length));
  if (word === 'unnamed') return { path: '' };
  if (/^[/@]/.test(word)) return { path: word.replace(/^@/, '\0') };
  const [, address, port] = /^\[?(.*?)\]?:(\d+)$/.exec(word);
  return { address, port: Number(port) };
}

/** Shows addresses with the ports and names that the kernel chose numbered in the order of their first appearance. */
export class AddressBook {
  #chosen = [];

  show(name) {
    if (!name) return 'nobody';
    const { path, address, port } = name;
    if (path === undefined) {
      return `${address.includes(':') ? `[${address}]` : address}:${port < FIRST_EPHEMERAL ? port : this.#alias(port)}`;
    }
    return AUTOMATIC_NAME.test(path) ? `@${this.#alias(path)}` : path.replaceAll('\0', '@') || 'unnamed';
  }

  #alias(value) {
    if (!this.#chosen.includes(value)) this.#chosen.push(value);
    return `auto${this.#chosen.indexOf(value) + 1}`;
  }
}

/** Bytes in the form `a3 b1`: three of `a`, then one of `b`. Memory that nothing was written to is left out. */
export function showData(buffers) {
  const text = Buffer.concat(buffers).toString('latin1');
  const runs = Array.from(text.matchAll(RUN), ([run]) => run)
    .filter((run) => run[0] !== '\0')
    .map((run) => `${/[a-z]/.test(run[0]) ? run[0] : '?'}${run.length}`);
  return runs.length === 0
    ? ''
    : ` "${[...runs.slice(0, MOST_RUNS), ...(runs.length > MOST_RUNS ? ['…'] : [])].join(' ')}"`;
}
