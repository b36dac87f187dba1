// Runs inside workerd: compares each password with its hash, and counts the WebAssembly instances that this took.
import { loadBcrypt } from '../../../../src/worker/core/users/bcrypt.ts'
import { verifyPassword } from '../../../../src/worker/core/users/passwords.ts'

let instances = 0
WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(target, args) {
    instances++
    return Reflect.construct(target, args)
  },
})

export default {
  async fetch(request) {
    const pairs = await request.json()
    const compare = async (password, hash) => (await loadBcrypt(password))(password, hash)
    instances = 0
    const ctx = { config: { BCRYPT_COST: 6 }, now: Date.now, checkpoint() {} }
    const check = request.url.endsWith('/login') ? (...pair) => verifyPassword(ctx, ...pair) : compare
    const answers = await Promise.all(pairs.map(([password, hash]) => check(password, hash)))
    return Response.json({ answers, instances })
  },
}
