/**
 * `Object.assign` for two objects of one class that mostly agree already. V8 reads fields in order cheaply, and takes
 * several times as long to store one by its name.
 */
export function copyFields<T extends object>(target: T, source: T): void {
  const present = Object.values(target);
  let index = 0;
  for (const key in source) {
    const value = source[key];
    if (!Object.is(value, present[index++])) target[key] = value;
  }
}
