// Turns declarations into C that compiles only if a system's own headers agree with them.
import { typeOf } from '#dist/core/abi/c/declarations.js';

const isPrivate = (name) => name.startsWith('__');

export const spellingOf = (tag, { isUnion }) => `${isUnion ? 'union' : 'struct'} ${tag}`;

export function includesFor({ structures, calls }) {
  const headers = Object.values({ ...structures, ...calls }).map(({ header }) => header);
  return [...new Set(['stddef.h', 'stdint.h', 'sys/types.h', ...headers])].map((header) => `#include <${header}>`);
}

const holds = (condition) => `_Static_assert(${condition}, "");`;
const sameType = (actual, declared) => holds(`__builtin_types_compatible_p(__typeof__(${actual}), ${declared})`);

function typeAssertions(headers, name) {
  const { size, isSigned } = headers.measure(name);
  const isInteger = !/[*[]/.test(headers.declarations.types[name]);
  return [holds(`sizeof(${name}) == ${size}`), ...(isInteger ? [holds(`((${name})-1 < 0) == ${+isSigned}`)] : [])];
}

function structureAssertions(headers, tag) {
  const { size, alignment, fields, declaration } = headers.structure(tag);
  const type = spellingOf(tag, declaration);
  const ofField = ([name, field]) => {
    const [member, declared] = [`((${type} *)0)->${name}`, typeOf(declaration.fields[name])];
    return [
      holds(`offsetof(${type}, ${name}) == ${field.offset}`),
      holds(`sizeof(${member}) == ${field.size}`),
      // Arrays of bytes come as every kind of char.
      ...(declared.startsWith('char[') ? [] : [sameType(member, declared)]),
    ];
  };
  return [
    holds(`sizeof(${type}) == ${size}`),
    holds(`_Alignof(${type}) == ${alignment}`),
    ...Object.entries(fields)
      .filter(([name]) => !isPrivate(name))
      .flatMap(ofField),
  ];
}

function callAssertion(headers, name) {
  const { returns, parameters } = headers.prototype(name);
  return sameType(name, `${returns} (${Object.values(parameters).map(typeOf).join(', ') || 'void'})`);
}

export function assertionsFor(headers) {
  const { types, structures, calls } = headers.declarations;
  return [
    ...Object.keys(types).flatMap((name) => typeAssertions(headers, name)),
    ...Object.keys(structures).flatMap((tag) => structureAssertions(headers, tag)),
    ...Object.keys(calls).map((name) => callAssertion(headers, name)),
  ];
}
