/** Runs `make` once for each owner, such as a request or a configuration, and keeps nothing after the owner is gone. */
export function oncePer<Owner extends object, T>(make: (owner: Owner) => T): (owner: Owner) => T {
  const made = new WeakMap<Owner, T>()
  return (owner) => {
    if (!made.has(owner)) made.set(owner, make(owner))
    return made.get(owner) as T
  }
}
