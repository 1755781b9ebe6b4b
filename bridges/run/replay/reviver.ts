// Turns the parameters that a journal kept into ones that a replay's host can be called with.
import type { ByteRing } from '../../../core/storage/byte-ring.js';
import { ForeignVector } from '../../../core/storage/foreign-vector.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { Blank, type Entry, type Identity, Rights } from './events.js';

const INET_FAMILIES = [2, 10];
/** `sockaddr_in6` starts with the same two. */
const { sin_family, sin_port } = linuxHeaders.structure('sockaddr_in').fields;

/** The datagrams that a replay sends and receives. Nothing reads them, so all share this. */
let scratch = new ArrayBuffer(0);

/** The data of a stream, which is most of what a replay moves. It is not even copied. */
export class Filler extends ForeignVector {
  override drainToRing(ring: ByteRing, count: number): void {
    ring.appendInPlace(count, () => this.skip(count));
  }

  override drainToBytes(): void {
    this.skip(this.remaining);
  }

  override fillFromRing(_ring: ByteRing, _from: number, count: number): void {
    this.skip(count);
  }

  override fillFromBytes(_source: Uint8Array, count: number): void {
    this.skip(count);
  }
}

export class Reviver {
  /** Automatic ports come out differently. These are the replay's, by the program's, for each type of socket. */
  private readonly ports = new Map<string, Map<number, number>>();
  private type = '';
  /** How many bytes of a stream the call is given. Undefined for any other call. */
  private flow: number | undefined = undefined;

  constructor(private readonly descriptorOf: (socket: Identity | undefined) => number) {}

  notePort(type: string, programs: number, ours: number): void {
    const ports = this.ports.get(type) ?? new Map<number, number>();
    this.ports.set(type, ports.set(programs, ours));
  }

  private blank(length: number): Uint8Array {
    if (length > scratch.byteLength) scratch = new ArrayBuffer(2 ** Math.ceil(Math.log2(length)));
    return new Uint8Array(scratch, 0, length);
  }

  /** @param most to how many bytes the data of a stream is cut */
  parametersOf({ name, subject, parameters, isFlow, wanted }: Entry, fd: number | undefined, most: number): unknown[] {
    const nameAt = name === 'sendto' ? 2 : name === 'bind' || name === 'connect' ? 0 : -1;
    this.type = subject?.kind.type ?? '';
    this.flow = isFlow ? Math.min(wanted, most) : undefined;
    const revived: unknown[] = fd === undefined ? [] : [fd];
    for (let index = 0; index < parameters.length; index++) {
      revived.push(index === nameAt ? this.name(parameters[index]) : this.revive(parameters[index], index === 0));
    }
    return revived;
  }

  private revive(value: unknown, isData: boolean): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (isData && this.flow !== undefined && !('iov' in value)) {
      return new Filler(this.flow, Array.isArray(value) ? value.length : 1);
    }
    if (value instanceof Blank) return this.blank(value.length);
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
