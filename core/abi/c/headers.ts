import type { Evidence, Fact } from '../../base/evidence.js';
import type { Layout } from '../abi.js';
import {
  amend,
  type CallDeclaration,
  type CType,
  type Declarations,
  type StructureDeclaration,
} from './declarations.js';
import { type Posix, posix } from './posix.js';
import { type Measure, Structure } from './structure.js';

/** What is known of a platform's headers. It is a function so that it costs nothing until it is wanted. */
export type Declare<D extends Declarations = Declarations> = (layout: Layout) => D;

/** The fields of a structure, or the parameters of a call. */
type NamesIn<Table> = Extract<keyof Table, string>;

/** A call as C declares it. */
export interface Prototype<Name extends string = string> extends CallDeclaration {
  /** Where each parameter stands, from 0. */
  readonly at: Readonly<Record<Name, number>>;
}

const AS_POSIX: Evidence = { kind: 'assumed', citation: 'as POSIX.1-2017 declares it' };
const INTEGER = /^(?:(u)?int(\d+)_t|(unsigned )?(char|short|int|long))$/;
const ARRAY = /^(.+)\[(\d+)\]$/;
const TAGGED = /^(?:struct|union) (\w+)$/;
/** These are in network byte order, whatever the platform's own is. */
const NETWORK_ORDER = ['in_port_t', 'in_addr_t'];

/** A platform's types, structures and calls. What it does not declare is taken to be as in POSIX. */
export class Headers<D extends Declarations = Posix> {
  private tables: { readonly own?: D; readonly all: Declarations } | undefined = undefined;
  private readonly structures = new Map<string | StructureDeclaration, Structure>();
  private readonly prototypes = new Map<string, Prototype>();

  constructor(
    readonly layout: Layout,
    private readonly known?: Fact<Declare<D>>,
  ) {}

  get declarations(): Declarations {
    return this.read().all;
  }

  evidenceFor(table: keyof Declarations, name: string): Evidence {
    return this.known && Object.hasOwn(this.read().own?.[table] ?? {}, name) ? this.known.evidence : AS_POSIX;
  }

  /** Take it once and keep its fields, where speed matters. */
  structure<Tag extends NamesIn<D['structures']>>(tag: Tag): Structure<NamesIn<D['structures'][Tag]['fields']>> {
    let structure = this.structures.get(tag);
    if (!structure) this.structures.set(tag, (structure = this.layOut(this.find('structures', tag))));
    return structure;
  }

  prototype<Name extends NamesIn<D['calls']>>(name: Name): Prototype<NamesIn<D['calls'][Name]['parameters']>> {
    let prototype = this.prototypes.get(name);
    if (!prototype) {
      const declaration = this.find('calls', name);
      const at = Object.fromEntries(Object.keys(declaration.parameters).map((parameter, index) => [parameter, index]));
      this.prototypes.set(name, (prototype = { ...declaration, at }));
    }
    return prototype;
  }

  /** Any structure, as this platform's compiler would lay it out. It is kept, so declare it once. */
  layOut<S extends StructureDeclaration>(declaration: S): Structure<NamesIn<S['fields']>> {
    let structure = this.structures.get(declaration);
    if (!structure)
      this.structures.set(declaration, (structure = new Structure(declaration, (type) => this.measure(type))));
    return structure;
  }

  measure(spelt: CType): Measure {
    const type = spelt.replace(/^const /, '');
    const array = ARRAY.exec(type);
    if (array) {
      const item = this.measure(array[1]);
      return { ...item, size: item.size * Number(array[2]), isSigned: false };
    }
    if (type.endsWith('*')) return this.integer(this.layout.longSize, false);
    const tag = TAGGED.exec(type)?.[1];
    if (tag) {
      const { size, alignment } = this.structure(tag as NamesIn<D['structures']>);
      return { ...this.integer(size, false), alignment };
    }
    const [isInteger, u, bits, unsigned, rank] = INTEGER.exec(type) ?? [];
    if (isInteger) {
      const size = { char: 1, short: 2, int: 4, long: this.layout.longSize }[rank] ?? Number(bits) / 8;
      return this.integer(size, !u && !unsigned);
    }
    const meant = this.measure(this.find('types', type));
    return NETWORK_ORDER.includes(type) ? { ...meant, isLittleEndian: false } : meant;
  }

  /** As on i386, nothing is aligned to more than a `long`. */
  private integer(size: number, isSigned: boolean): Measure {
    const { longSize, byteOrder } = this.layout;
    return { size, alignment: Math.min(size, longSize), isSigned, isLittleEndian: byteOrder === 'little' };
  }

  private find<Table extends keyof Declarations>(table: Table, name: string): Declarations[Table][string] {
    const entries = this.declarations[table];
    if (!Object.hasOwn(entries, name)) throw new Error(`${name} is not among the declared ${table}.`);
    return entries[name] as Declarations[Table][string];
  }

  private read(): { readonly own?: D; readonly all: Declarations } {
    if (this.tables) return this.tables;
    const [usual, own] = [posix(this.layout), this.known?.value(this.layout)];
    return (this.tables = { own, all: own ? amend<Declarations, Declarations>(usual, own) : usual });
  }
}
