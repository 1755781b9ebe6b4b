// Holds a personality's numbers and structures against those that a machine's compiler reported.
import type { Abi } from '../../core/abi/abi.js';
import type { Header } from '../recording/format.js';

export interface AbiDifference {
  /** A constant, `sizeof(struct NAME)`, or `NAME.FIELD`. */
  readonly name: string;
  readonly kernel: number | string;
  readonly model: number | string;
}

export interface AbiComparison {
  /** How many constants, sizes and fields both know. */
  readonly compared: number;
  readonly differences: readonly AbiDifference[];
  /** The constants that the machine has and the personality does not. That is no disagreement. */
  readonly unknown: readonly string[];
}

const showField = (offset: number, size: number): string => `${size} bytes at ${offset}`;

function layoutPairs({ headers }: Abi, layouts: Header['layouts']): AbiDifference[] {
  return Object.entries(layouts).flatMap(([tag, { size, fields }]): AbiDifference[] => {
    if (!Object.hasOwn(headers.declarations.structures, tag)) return [];
    const structure = headers.layOut(headers.declarations.structures[tag]);
    const shared = Object.entries(fields).filter(([field]) => Object.hasOwn(structure.fields, field));
    return [
      { name: `sizeof(struct ${tag})`, kernel: size, model: structure.size },
      ...shared.map(([field, [offset, bytes]]) => ({
        name: `${tag}.${field}`,
        kernel: showField(offset, bytes),
        model: showField(structure.fields[field].offset, structure.fields[field].size),
      })),
    ];
  });
}

/** C does not say whether a number such as an ioctl's is signed. */
export const sameNumber = (a: number, b: number): boolean => a === b || (a < 0 !== b < 0 && (a | 0) === (b | 0));

export function compareAbi(abi: Abi, { constants, layouts }: Header): AbiComparison {
  const names = Object.keys(constants);
  const numbers = names
    .filter((name) => name in abi.numbers)
    .map((name) => ({ name, kernel: constants[name], model: abi.numbers[name] }));
  const structures = layoutPairs(abi, layouts);
  return {
    compared: numbers.length + structures.length,
    differences: [
      ...numbers.filter(({ kernel, model }) => !sameNumber(kernel, model)),
      ...structures.filter(({ kernel, model }) => kernel !== model),
    ],
    unknown: names.filter((name) => !(name in abi.numbers)),
  };
}
