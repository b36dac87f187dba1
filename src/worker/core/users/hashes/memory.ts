const ARRAYS = { Uint8Array, Int32Array, Uint32Array }
const LARGE = 2 ** 20

/**
 * Frees a hash's table the moment that it is done. The collector would leave it for a while, and with the next hash's
 * table beside it the isolate would be full. The library gives no handle on its table, so the array constructors are
 * watched while `start` runs up to its first `await`, during which no other code can run.
 */
export async function freeingMemory<T>(start: () => Promise<T>): Promise<T> {
  const tables: ArrayBuffer[] = []
  const construct = (Real: Uint8ArrayConstructor, args: [number]): Uint8Array => {
    const array = new Real(...args)
    if (typeof args[0] === 'number' && array.byteLength >= LARGE) tables.push(array.buffer)
    return array
  }
  const watched = Object.entries(ARRAYS).map(([name, Real]) => [name, new Proxy(Real, { construct })])
  let hashing: Promise<T>
  try {
    Object.assign(globalThis, Object.fromEntries(watched))
    hashing = start()
  } finally {
    Object.assign(globalThis, ARRAYS)
  }
  try {
    return await hashing
  } finally {
    for (const table of tables) table.transfer(0)
  }
}
