// Runs inside workerd before the Worker under test. A deployed Worker refuses more than 100,000 iterations of PBKDF2
// and a local one does not, so this refuses them here.
import nodeCrypto from 'node:crypto'

function refuse(iterations) {
  if (iterations > 100_000) throw new DOMException(`PBKDF2 of ${iterations} iterations`, 'NotSupportedError')
}

for (const name of ['deriveBits', 'deriveKey']) {
  const real = SubtleCrypto.prototype[name]
  SubtleCrypto.prototype[name] = async function (algorithm, ...rest) {
    refuse(algorithm.iterations)
    return real.call(this, algorithm, ...rest)
  }
}

const capped =
  (real) =>
  (password, salt, iterations, ...rest) => {
    refuse(iterations)
    return real(password, salt, iterations, ...rest)
  }

// A named import would not see a change to the module, so the harness gives the Worker this file in its place.
export const pbkdf2 = capped(nodeCrypto.pbkdf2)
export const pbkdf2Sync = capped(nodeCrypto.pbkdf2Sync)
export * from 'node:crypto'
export default Object.assign(nodeCrypto, { pbkdf2, pbkdf2Sync })
