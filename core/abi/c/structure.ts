// Where a C compiler puts the fields of a structure (System V ABI, "Aggregates and Unions").
import { type CType, type StructureDeclaration, typeOf } from './declarations.js';
import { type Field, fieldFor } from './field.js';

/** What a compiler knows of a type. */
export interface Measure {
  readonly size: number;
  readonly alignment: number;
  readonly isSigned: boolean;
  readonly isLittleEndian: boolean;
}

const roundUp = (size: number, unit: number): number => Math.ceil(size / unit) * unit;

/** A structure or union, laid out. */
export class Structure<Name extends string = string> {
  readonly size: number;
  readonly alignment: number;
  readonly fields: Readonly<Record<Name, Field>>;

  constructor(
    readonly declaration: StructureDeclaration,
    measure: (type: CType) => Measure,
  ) {
    const { isUnion = false, pack = Infinity, align = 1 } = declaration;
    let [end, strictest] = [0, align];
    const fields = Object.entries(declaration.fields).map(([name, declared]) => {
      const type = measure(typeOf(declared));
      const alignment = Math.min(type.alignment, pack);
      const offset = isUnion ? 0 : roundUp(end, alignment);
      end = Math.max(end, offset + type.size);
      strictest = Math.max(strictest, alignment);
      return [name, fieldFor({ ...type, offset })];
    });
    this.size = roundUp(end, strictest);
    this.alignment = strictest;
    this.fields = Object.fromEntries(fields);
  }

  /** An array of these, in new memory. Fields that are left out are zero. */
  pack(...items: readonly Partial<Record<Name, number | bigint>>[]): Uint8Array {
    const bytes = new Uint8Array(this.size * items.length);
    items.forEach((item, index) => this.write(bytes, this.size * index, item));
    return bytes;
  }

  write(bytes: Uint8Array, at: number, values: Partial<Record<Name, number | bigint>>): void {
    for (const name in values) {
      const value = values[name];
      if (typeof value === 'bigint') this.fields[name].setBig(bytes, at, value);
      else if (value !== undefined) this.fields[name].set(bytes, at, value as number);
    }
  }
}
