// What a platform's headers say of its types, structures and calls, as data.

/** A type as C spells it: `'int'`, `'const struct sockaddr *'`, or for an array, `'char[14]'`. */
export type CType = string;

/** How much memory a pointer leads to. */
export type Extent =
  /** A fixed number of what it points to. */
  | { readonly unit: 'items'; readonly count: number }
  /**
   * As much as the field or parameter `from` says. Where that is itself a pointer, it leads to the room that there is,
   * and the call stores there how much it had.
   */
  | { readonly unit: 'items' | 'bytes' | 'bits'; readonly from: string }
  /** Up to and including a zero byte. */
  | { readonly unit: 'string' };

/** Which way bytes move, as the call sees it. With `none` it only keeps the address. */
export type Direction = 'in' | 'out' | 'in-out' | 'none';

/** A field that leads to more memory. The parameter that leads to its structure says which way that moves. */
export interface Link {
  readonly type: CType;
  readonly extent: Extent;
}

/** A parameter that leads to memory. */
export interface Pointer extends Link {
  readonly direction: Direction;
  /** Which way the bytes move at the end of the links in that memory. Structures on the way there are only read. */
  readonly payload?: Direction;
}

/** The last parameter of a variadic call. */
export interface Variadic {
  readonly type: '...';
  /** The parameter that decides what it is. */
  readonly chosenBy: string;
  /** What it is, by the name of that parameter's constant. */
  readonly cases: Readonly<Record<string, CType | Pointer>>;
}

export type Parameter = CType | Pointer | Variadic;

export interface StructureDeclaration {
  /** What a program includes to have it. */
  readonly header: string;
  /** In order. A name that starts with `__` stands for padding, or for fields that are no program's business. */
  readonly fields: Readonly<Record<string, CType | Link>>;
  readonly isUnion?: boolean;
  /** No field is aligned to more than this, as under `#pragma pack`. */
  readonly pack?: number;
  /** The whole is aligned to at least this. */
  readonly align?: number;
}

export interface CallDeclaration {
  readonly header: string;
  readonly returns: CType;
  /** In order. */
  readonly parameters: Readonly<Record<string, Parameter>>;
}

export interface Declarations {
  /** Typedefs, by what they stand for. */
  readonly types: Readonly<Record<string, CType>>;
  /** By tag. */
  readonly structures: Readonly<Record<string, StructureDeclaration>>;
  /** A prototype says how a call is made. Whether the platform has it is for its personality to say. */
  readonly calls: Readonly<Record<string, CallDeclaration>>;
}

const ONE: Extent = { unit: 'items', count: 1 };
export const STRING: Extent = { unit: 'string' };

export const bytes = (from: string): Extent => ({ unit: 'bytes', from });
export const bits = (from: string): Extent => ({ unit: 'bits', from });
export const items = (count: string | number): Extent =>
  typeof count === 'number' ? { unit: 'items', count } : { unit: 'items', from: count };

export const link = (type: CType, extent: Extent): Link => ({ type, extent });

export const reads = (type: CType, extent: Extent = ONE): Pointer => ({ type, extent, direction: 'in' });
export const writes = (type: CType, extent: Extent = ONE): Pointer => ({ type, extent, direction: 'out' });
export const updates = (type: CType, extent: Extent = ONE): Pointer => ({ type, extent, direction: 'in-out' });
export const keeps = (type: CType): Pointer => ({ type, extent: items(0), direction: 'none' });

export const sending = (pointer: Pointer): Pointer => ({ ...pointer, payload: 'in' });
export const receiving = (pointer: Pointer): Pointer => ({ ...pointer, payload: 'out' });

export const variadic = (chosenBy: string, cases: Variadic['cases']): Variadic => ({ type: '...', chosenBy, cases });

/** A structure whose fields are known by name to the type checker. */
export interface Struct<Name extends string> extends StructureDeclaration {
  readonly fields: Readonly<Record<Name, CType | Link>>;
}

export function struct<Name extends string>(
  header: string,
  fields: Struct<Name>['fields'],
  shape?: Pick<StructureDeclaration, 'isUnion' | 'pack' | 'align'>,
): Struct<Name> {
  return { header, fields, ...shape };
}

/** The same for a call and its parameters. */
export interface Signature<Name extends string> extends CallDeclaration {
  readonly parameters: Readonly<Record<Name, Parameter>>;
}

export function call<Name extends string = never>(
  header: string,
  returns: CType,
  parameters: Signature<Name>['parameters'],
): Signature<Name> {
  return { header, returns, parameters };
}

export function typeOf(declared: Parameter | Link): CType {
  return typeof declared === 'string' ? declared : declared.type;
}

/** For a platform that has every structure and call of `usual`, and those of `own` besides or instead. */
export function amend<Usual extends Declarations, Own extends Declarations>(
  usual: Usual,
  own: Own,
): { readonly [Table in keyof Declarations]: Omit<Usual[Table], keyof Own[Table]> & Own[Table] } {
  return {
    types: { ...usual.types, ...own.types },
    structures: { ...usual.structures, ...own.structures },
    calls: { ...usual.calls, ...own.calls },
  } as never;
}
