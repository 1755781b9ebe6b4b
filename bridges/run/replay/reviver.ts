// Turns the parameters that a journal kept into ones that a replay's host can be called with.
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { Blank, type Entry, type Identity, Rights } from './events.js';

const INET_FAMILIES = [2, 10];
/** `sockaddr_in6` starts with the same two. */
const { sin_family, sin_port } = linuxHeaders.structure('sockaddr_in').fields;

/** What a replay sends and receives. Nothing reads it, so all share it. */
let scratch = new ArrayBuffer(0);

export class Reviver {
  /** Automatic ports come out differently. These are the replay's, by the program's, for each type of socket. */
  private readonly ports = new Map<string, Map<number, number>>();
  private type = '';
  /** How many more bytes of data the call may be given. */
  private room = Infinity;

  constructor(private readonly descriptorOf: (socket: Identity | undefined) => number) {}

  notePort(type: string, programs: number, ours: number): void {
    const ports = this.ports.get(type) ?? new Map<number, number>();
    this.ports.set(type, ports.set(programs, ours));
  }

  blank(length: number): Uint8Array {
    if (length > scratch.byteLength) scratch = new ArrayBuffer(2 ** Math.ceil(Math.log2(length)));
    return new Uint8Array(scratch, 0, length);
  }

  /** @param most to how many bytes its data is cut */
  parametersOf({ name, subject, parameters }: Entry, fd: number | undefined, most: number): unknown[] {
    const nameAt = name === 'sendto' ? 2 : name === 'bind' || name === 'connect' ? 0 : -1;
    this.type = subject?.kind.type ?? '';
    this.room = most;
    const revived: unknown[] = fd === undefined ? [] : [fd];
    for (let index = 0; index < parameters.length; index++) {
      revived.push(index === nameAt ? this.name(parameters[index]) : this.revive(parameters[index], index === 0));
    }
    return revived;
  }

  private revive(value: unknown, isData: boolean): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Blank) {
      const length = isData ? Math.min(value.length, this.room) : value.length;
      if (isData) this.room -= length;
      return this.blank(length);
    }
    if (value instanceof Uint8Array) return new Uint8Array(value);
    if (value instanceof Rights) return value.sockets.map(this.descriptorOf);
    if (Array.isArray(value)) return value.map((part) => this.revive(part, isData));
    const revived: Record<string, unknown> = {};
    for (const [key, field] of Object.entries(value)) {
      if (key === 'address') revived[key] = this.name(field);
      else if (key === 'control' && field instanceof Blank) revived[key] = new Uint8Array(field.length);
      else revived[key] = this.revive(field, key === 'iov');
    }
    return revived;
  }

  private name(given: unknown): unknown {
    if (given instanceof Blank) return new Uint8Array(given.length);
    if (typeof given !== 'object' || given === null) return given;
    const ours = (port: number): number => this.ports.get(this.type)?.get(port) ?? port;
    if (!(given instanceof Uint8Array)) return 'port' in given ? { ...given, port: ours(Number(given.port)) } : given;
    const name = new Uint8Array(given);
    const hasPort = name.length >= sin_port.offset + sin_port.size && INET_FAMILIES.includes(sin_family.get(name));
    if (hasPort) sin_port.set(name, 0, ours(sin_port.get(name)));
    return name;
  }
}
