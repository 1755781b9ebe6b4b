/** State that a personality keeps beside a task or a socket, made on first use. Nothing inherits it. */
export function attached<Owner extends object, State>(make: (owner: Owner) => State): (owner: Owner) => State {
  const states = new WeakMap<Owner, State>();
  return (owner) => {
    if (!states.has(owner)) states.set(owner, make(owner));
    return states.get(owner) as State;
  };
}
