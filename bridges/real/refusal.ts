import { NotReproducedError } from '../../core/base/errors.js';

/** Makes each member of a virtual class that `object` lacks say so, where it would be a bare `undefined`. */
export function refuseTheRest<T extends object>(object: T, virtual: object, subject: string, platform = 'native'): T {
  for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(virtual))) {
    if (name in object) continue;
    const refuse = (): never => {
      throw new NotReproducedError(`${subject}.${name}`, platform);
    };
    Object.defineProperty(object, name, get ? { get: refuse } : { value: refuse, writable: true });
  }
  return object;
}
