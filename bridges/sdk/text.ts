// Writing C and shell. Whatever comes from a personality or a path passes through here, and so stays text.
import { type CallDeclaration, type CType, type StructureDeclaration, typeOf } from '../../core/abi/c/declarations.js';
import { UsageError } from '../../core/base/errors.js';

export function identifier(name: string): string {
  if (/^[A-Za-z_]\w*$/.test(name)) return name;
  throw new UsageError(`The personality has the name ${JSON.stringify(name)}, which C cannot have.`);
}

/** Octal escapes have three digits, so none runs on into the text; and `?` could start a trigraph. */
export function cString(text: string): string {
  const escaped = [...Buffer.from(text)].map((byte) => {
    const character = String.fromCharCode(byte);
    return /[ -~]/.test(character) && !'"\\?'.includes(character)
      ? character
      : `\\${byte.toString(8).padStart(3, '0')}`;
  });
  return `"${escaped.join('')}"`;
}

export function cNumber(value: number): string {
  return value < 0 ? `(${value})` : value > 0xff ? `0x${value.toString(16)}` : `${value}`;
}

export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export function declarator(type: CType, name: string): string {
  const [, item, count = ''] = /^(.*?)(\[\d+\])?$/.exec(type) as string[];
  return `${item}${item.endsWith('*') ? '' : ' '}${name}${count}`.trim();
}

export function structureText(tag: string, { fields, isUnion, pack, align }: StructureDeclaration): string {
  const lines = Object.entries(fields).map(([name, field]) => `  ${declarator(typeOf(field), identifier(name))};`);
  const aligned = align ? ` __attribute__((__aligned__(${align})))` : '';
  const text = `${isUnion ? 'union' : 'struct'} ${identifier(tag)} {\n${lines.join('\n')}\n}${aligned};`;
  return pack ? `#pragma pack(push, ${pack})\n${text}\n#pragma pack(pop)` : text;
}

/** @param nameOf what to call each parameter. A header names none, since a program's macro could meet the name. */
export function prototypeText(
  name: string,
  { returns, parameters }: CallDeclaration,
  nameOf: (parameter: string) => string = () => '',
): string {
  const list = Object.entries(parameters).map(([parameter, declared]) =>
    typeOf(declared) === '...' ? '...' : declarator(typeOf(declared), nameOf(parameter)),
  );
  return `${declarator(returns, identifier(name))}(${list.join(', ') || 'void'})`;
}

/** Joins the parts that there are. */
export function lines(...parts: readonly (string | false | undefined | readonly string[])[]): string {
  return parts.flat().filter(Boolean).join('\n');
}
