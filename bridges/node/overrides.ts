// Ways to put methods of ours in front of Node's.
import type { Method } from './internals.js';

export type Methods = Readonly<Record<string | symbol, Method>>;
type Class = abstract new (...parameters: never[]) => object;

/** They do not show when the object is inspected or copied. */
export function override(object: object, methods: Methods): void {
  for (const name of Reflect.ownKeys(methods)) {
    Object.defineProperty(object, name, { value: methods[name], writable: true, configurable: true });
  }
}

/** For a function of Node's that gives no other way in. The method is Node's again as soon as it has been called once. */
export function withMethod<T>(object: object, name: string, method: Method, action: () => T): T {
  const holder = object as Record<string, unknown>;
  const usual = holder[name];
  holder[name] = function (this: unknown, ...parameters: unknown[]): unknown {
    holder[name] = usual;
    return Reflect.apply(method, this, parameters);
  };
  try {
    return action();
  } finally {
    holder[name] = usual;
  }
}

interface Derivation<Base extends Class> {
  readonly methods?: Methods;
  /** May check and replace the constructor's arguments. */
  before?(parameters: unknown[]): unknown[];
  after?(instance: InstanceType<Base>, parameters: unknown[]): void;
}

/** A subclass that works as Node's classes do: with or without `new`, and under `util.inherits`. */
export function derive<Base extends Class>(base: Base, { methods = {}, before, after }: Derivation<Base>): Base {
  const { isPrototypeOf } = Object.prototype;
  function Derived(this: object, ...given: unknown[]): object {
    const parameters = before?.(given) ?? given;
    const isInheriting = !new.target && isPrototypeOf.call(Derived.prototype, this);
    if (isInheriting) Reflect.apply(base, this, parameters);
    const instance = isInheriting ? this : Reflect.construct(base, parameters, new.target ?? Derived);
    after?.(instance, parameters);
    return instance;
  }
  Object.setPrototypeOf(Derived, base);
  Object.setPrototypeOf(Derived.prototype, base.prototype);
  override(Derived.prototype, methods);
  Object.defineProperty(Derived, 'name', { value: base.name });
  // Node makes accepted sockets, and TLS sockets, of its own class.
  Object.defineProperty(Derived, Symbol.hasInstance, {
    value(this: Class, value: object) {
      return isPrototypeOf.call((this === (Derived as unknown) ? base : this).prototype, value);
    },
  });
  return Derived as unknown as Base;
}

/** All of a module of Node's, also what a later release adds, with some exports replaced. */
export function moduleLike<Module extends object>(module: Module, replaced: object): Module {
  const like = {};
  for (const name of Object.getOwnPropertyNames(module)) {
    Object.defineProperty(like, name, {
      get: () => Reflect.get(module, name),
      set: (value) => Reflect.set(module, name, value),
      enumerable: Object.prototype.propertyIsEnumerable.call(module, name),
      configurable: true,
    });
  }
  for (const [name, value] of Object.entries(replaced).filter(([each]) => each in module)) {
    Object.defineProperty(like, name, { value, writable: true, enumerable: true, configurable: true });
  }
  return like as Module;
}
