// Runs inside workerd: compares each password with its hash, and counts the WebAssembly instances that this took.
import { loadBcrypt } from '../../../../src/worker/core/users/bcrypt.ts'

let instances = 0
WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(target, args) {
    instances++
    return Reflect.construct(target, args)
  },
})

export default {
  async fetch(request) {
    const [pairs, compare] = [await request.json(), await loadBcrypt()]
    instances = 0
    return Response.json({ answers: pairs.map(([password, hash]) => compare(password, hash)), instances })
  },
}
