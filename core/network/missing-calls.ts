import { NotOnPlatformError, NotReproducedError } from '../base/errors.js';
import type { Personality } from '../kernel/personality.js';

/** Functions, and macros such as FD_SET. */
const CALL_NAME = /^([a-z][a-z0-9_]*|[A-Z]{2,}_[A-Z]+)$/;
/** What `await`, inspectors and test runners look for on any object. */
const NOT_CALLS = new Set([
  'then',
  'catch',
  'inspect',
  'length',
  'size',
  'name',
  'message',
  'stack',
  'code',
  'href',
  'type',
]);

/**
 * The end of a process's prototype chain, which only names that are missing reach.
 * @param platform what its errors call the platform
 */
export function refusingMissingCalls({ extensions }: Personality, platform: string): object {
  const unreproduced = extensions.flatMap((extension) => extension.unreproducedCalls ?? []);
  return new Proxy(
    {},
    {
      get(target, name, receiver) {
        const isCall = typeof name === 'string' && CALL_NAME.test(name) && !NOT_CALLS.has(name);
        if (!isCall || name in target) return Reflect.get(target, name, receiver);
        return () => {
          throw new (unreproduced.includes(name) ? NotReproducedError : NotOnPlatformError)(name, platform);
        };
      },
    },
  );
}
