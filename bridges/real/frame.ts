// One call, packed as its declaration says. Whatever the kernel is pointed at stays alive until the call has ended.
import type { Link, Parameter, Pointer } from '../../core/abi/c/declarations.js';
import { type Field, fieldFor } from '../../core/abi/c/field.js';
import type { Structure } from '../../core/abi/c/structure.js';
import { toInt } from '../../core/abi/numbers.js';
import { type Direction, toRegion } from '../../core/process/marshal/buffers.js';
import type { Arguments, CallName, MachineHeaders } from './headers.js';
import { flatten } from './paths.js';
import { Span } from './span.js';

const IOV_MAX = 1024;

/** An argument: a number, or a pointer. */
export type Word = bigint | Span;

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
  /** All the memory, each piece before any that points to it, and whether the call may write to it. */
  readonly spans = new Map<Span, boolean>();
  /** The pointers inside that memory, for whoever makes the call to fill in. */
  readonly links: { readonly field: Field; readonly bytes: Uint8Array; readonly span: Span }[] = [];
  private readonly cleanUps: (() => void)[] = [];

  constructor(private readonly headers: MachineHeaders) {}

  /**
   * The arguments of a call. A `Span` is passed as it is. Anything else is a program's value, and becomes what the
   * parameter is declared to be. A pointer that is left out is null, and a length that is left out is its pointer's.
   */
  pack<Name extends CallName>(name: Name, given: Arguments<Name>): Word[] {
    const values: Record<string, unknown> = given;
    const measured = new Map<string, Span>();
    return Object.entries(this.headers.prototype(name).parameters).map(([parameter, declared]) => {
      const [value, owner] = [values[parameter], parameter in values ? undefined : measured.get(parameter)];
      if (owner) return isPointer(declared) ? this.lengthCell(owner, declared) : owner.length;
      if (!isPointer(declared)) {
        if (value instanceof Span) return this.keep(value, true);
        return BigInt(declared === 'unsigned long' ? toInt(value) >>> 0 : toInt(value));
      }
      const span = parameter in values ? this.spanOf(value, declared) : Span.null();
      const length = lengthNamedBy(declared);
      if (length) measured.set(length, span);
      if (declared.payload === 'out') for (const link of this.links) this.keep(link.span, true);
      return this.keep(span, declared.direction !== 'in');
    });
  }

  /** Stores pointers in a structure, each with its length. */
  link<Name extends string>(structure: Structure<Name>, bytes: Uint8Array, spans: Partial<Record<Name, Span>>): void {
    for (const [name, span] of Object.entries(spans) as [Name, Span][]) {
      this.links.push({ field: structure.fields[name], bytes, span: this.keep(span, false) });
      structure.fields[lengthNamedBy(structure.declaration.fields[name]) as Name].setBig(bytes, 0, span.length);
    }
  }

  /** An array of `struct iovec`, and its count. */
  vectors(iov: unknown, iovlen: unknown, direction: Direction): Span {
    if (!Array.isArray(iov)) return Span.bad(1);
    const count = iovlen === undefined ? iov.length : toInt(iovlen);
    // The kernel refuses a larger count without reading the array.
    const filled = count >>> 0 > IOV_MAX ? 0 : count;
    const iovec = this.headers.structure('iovec');
    const bytes = new Uint8Array(iovec.size * filled);
    for (let at = 0; at < filled; at++) {
      this.link(iovec, bytes.subarray(iovec.size * at), { iov_base: this.buffer(iov[at], direction) });
    }
    return Span.of(bytes, count);
  }

  atEnd(cleanUp: () => void): void {
    this.cleanUps.push(cleanUp);
  }

  end(): void {
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
  }

  private keep(span: Span, isWritten: boolean): Span {
    this.spans.set(span, isWritten);
    this.hasPath ||= span.isPath;
    return span;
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
    return Object.assign(Span.of(memory, length), { isFenced: length > memory.length });
  }

  /** A length that the call reads and then replaces. */
  private lengthCell(span: Span, { type }: Pointer): Span {
    const cell = fieldFor({ ...this.headers.measure(type.replace(/ \*$/, '')), offset: 0 });
    const bytes = new Uint8Array(cell.size);
    cell.setBig(bytes, 0, span.length);
    this.atEnd(() => (span.length = BigInt(cell.getSigned(bytes))));
    return this.keep(Span.of(bytes), true);
  }
}

/** A program's path, as a name in its host's own directory. */
function pathOf(given: unknown): Span {
  if (typeof given !== 'string') return Span.bad();
  const bytes = Buffer.from(`${given}\0`);
  flatten(bytes);
  return Object.assign(Span.of(bytes), { isPath: true });
}
