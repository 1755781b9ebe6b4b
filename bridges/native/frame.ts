// One call, packed as its declaration says. Whatever the kernel is pointed at stays alive until the call has ended.
import type { Link, Parameter, Pointer } from '../../core/abi/c/declarations.js';
import { fieldFor } from '../../core/abi/c/field.js';
import type { Structure } from '../../core/abi/c/structure.js';
import { toInt } from '../../core/abi/numbers.js';
import { type Direction, toRegion } from '../../core/process/marshal/buffers.js';
import { cFunction, checked } from '../libc/libc.js';
import { type Arguments, type CallName, machineHeaders } from './headers.js';
import { flatten } from './paths.js';
import { Span } from './span.js';
import { systemCall } from './system-call.js';

const mmap = cFunction<number | bigint>('intptr_t mmap(intptr_t, size_t, int, int, int, long)');
const mprotect = cFunction('int mprotect(intptr_t, size_t, int)');
const munmap = cFunction('int munmap(intptr_t, size_t)');
const copyIn = cFunction('void memcpy(intptr_t, void *, size_t)');
const copyOut = cFunction('void memcpy(void *, intptr_t, size_t)');

const [PROT_NONE, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS] = [0, 3, 0x22];
/** A multiple of every page size. */
const PAGE = 65_536;
const IOV_MAX = 1024;
const IOVEC = machineHeaders.structure('iovec');

/** The field or parameter that holds the length of what this one points to. */
function lengthNamedBy(declared: Parameter | Link): string | undefined {
  return typeof declared === 'object' && 'extent' in declared && 'from' in declared.extent
    ? declared.extent.from
    : undefined;
}

function isPointer(declared: Parameter): declared is Pointer {
  return typeof declared === 'object' && 'direction' in declared;
}

export class Frame {
  /** Whether the call names a path, and so must be made from the host's own directory. */
  hasPath = false;
  private readonly kept: Span[] = [];
  private readonly cleanUps: (() => void)[] = [];

  /**
   * The registers of a call. A `Span` is passed as it is. Anything else is a program's value, and becomes what the
   * parameter is declared to be. A pointer that is left out is null, and a length that is left out is its pointer's.
   */
  pack<Name extends CallName>(name: Name, given: Arguments<Name>): bigint[] {
    const values: Record<string, unknown> = given;
    const measured = new Map<string, Span>();
    return Object.entries(machineHeaders.prototype(name).parameters).map(([parameter, declared]) => {
      const [value, owner] = [values[parameter], parameter in values ? undefined : measured.get(parameter)];
      if (owner) return isPointer(declared) ? this.lengthCell(owner, declared) : owner.length;
      if (!isPointer(declared)) return value instanceof Span ? this.keep(value) : BigInt(toInt(value));
      const span = parameter in values ? this.spanOf(value, declared) : Span.null();
      const length = lengthNamedBy(declared);
      if (length) measured.set(length, span);
      return this.keep(span);
    });
  }

  /** Stores pointers in a structure, each with its length. */
  link<Name extends string>(structure: Structure<Name>, bytes: Uint8Array, spans: Partial<Record<Name, Span>>): void {
    for (const [name, span] of Object.entries(spans) as [Name, Span][]) {
      structure.fields[name].setBig(bytes, 0, this.keep(span));
      structure.fields[lengthNamedBy(structure.declaration.fields[name]) as Name].setBig(bytes, 0, span.length);
    }
  }

  /** An array of `struct iovec`, and its count. */
  vectors(iov: unknown, iovlen: unknown, direction: Direction): Span {
    if (!Array.isArray(iov)) return Span.bad(1);
    const count = iovlen === undefined ? iov.length : toInt(iovlen);
    // The kernel refuses a larger count without reading the array.
    const filled = count >>> 0 > IOV_MAX ? 0 : count;
    const bytes = new Uint8Array(IOVEC.size * filled);
    for (let at = 0; at < filled; at++) {
      this.link(IOVEC, bytes.subarray(IOVEC.size * at), { iov_base: this.buffer(iov[at], direction) });
    }
    return Span.of(bytes, count);
  }

  end(): void {
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
  }

  private keep(span: Span): bigint {
    this.kept.push(span);
    this.hasPath ||= span.isPath;
    return span.address;
  }

  private spanOf(value: unknown, { type, extent, direction, payload = direction }: Pointer): Span {
    if (value instanceof Span) return value;
    if (extent.unit === 'string') return pathOf(value);
    const use = payload === 'in' ? 'send' : 'receive';
    return type.endsWith('struct iovec *') ? this.vectors(value, undefined, use) : this.buffer(value, use);
  }

  /** A program's buffer, with the length that it claims. */
  private buffer(given: unknown, direction: Direction): Span {
    const region = toRegion(given, direction);
    if (!region) return Span.bad();
    const { memory, length } = region;
    return length <= memory.length ? Span.of(memory, length) : new Span(this.fenced(memory), length);
  }

  /** A length that the call reads and then replaces. */
  private lengthCell(span: Span, { type }: Pointer): bigint {
    const cell = fieldFor({ ...machineHeaders.measure(type.replace(/ \*$/, '')), offset: 0 });
    const bytes = new Uint8Array(cell.size);
    cell.setBig(bytes, 0, span.length);
    this.cleanUps.push(() => (span.length = BigInt(cell.getSigned(bytes))));
    return this.keep(Span.of(bytes));
  }

  /** A copy that ends where the mapping does, so that a false length gives EFAULT and cannot reach Node's heap. */
  private fenced(memory: Uint8Array): bigint {
    const size = Math.ceil(memory.length / PAGE) * PAGE;
    const mapped = mmap(0, size + PAGE, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
    const base = BigInt(checked(Number(mapped), 'map a buffer'));
    const start = base + BigInt(size - memory.length);
    checked(mprotect(base + BigInt(size), PAGE, PROT_NONE), 'fence a buffer');
    copyIn(start, memory, memory.length);
    this.cleanUps.push(() => {
      copyOut(memory, start, memory.length);
      munmap(base, size + PAGE);
    });
    return start;
  }
}

/** A program's path, as a name in its host's own directory. */
function pathOf(given: unknown): Span {
  if (typeof given !== 'string') return Span.bad();
  const bytes = Buffer.from(`${given}\0`);
  flatten(bytes);
  return Object.assign(Span.of(bytes), { isPath: true });
}

/** Makes a call for polysock's own purposes, on this thread. Returns its result, or the error's number negated. */
export function ownCall<Name extends CallName>(name: Name, given: Arguments<Name>): number {
  const frame = new Frame();
  const result = systemCall(name, frame.pack(name, given));
  frame.end();
  return result;
}
