/** Makes a value when it is first asked for, so that importing the package pays only for what a program uses. */
export function lazily<T extends object>(make: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= make());
}
