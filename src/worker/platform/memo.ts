/** Runs `make` once for each owner, such as a request or a configuration, and keeps nothing after the owner is gone. */
export function oncePer<Owner extends object, T>(make: (owner: Owner) => T): (owner: Owner) => T {
  const made = new WeakMap<Owner, T>()
  return (owner) => {
    if (!made.has(owner)) made.set(owner, make(owner))
    return made.get(owner) as T
  }
}

/** An object whose values are each made on first use. A schema is costly to make, and an isolate needs few. */
export function onDemand<Makers extends Record<string, () => unknown>>(makers: Makers) {
  const values = {}
  for (const [key, make] of Object.entries(makers)) {
    let value: unknown
    Object.defineProperty(values, key, { enumerable: true, get: () => (value ??= make()) })
  }
  return values as { [Key in keyof Makers]: ReturnType<Makers[Key]> }
}
