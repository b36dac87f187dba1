import { compareSync, hashSync } from 'bcryptjs'
import * as fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { bundleWorker } from '../../../../src/local/bundle.ts'
import { freePort } from '../../../../src/local/http.ts'
import { startWorker } from '../../../../src/local/workerd.ts'
import { loadBcrypt } from '../../../../src/worker/core/users/bcrypt.ts'
import { send } from '../../../support/request.ts'

async function inWorkerd(keep = () => true) {
  const [modules, port] = [await bundleWorker('test/worker/core/users/bcrypt-worker.ts'), await freePort()]
  const worker = await startWorker({ modules: modules.filter(keep), variables: {}, port, log() {} })
  onTestFinished(() => worker[Symbol.asyncDispose]())
  return async (json, path = '/') => (await send(`http://localhost:${port}`, 'POST', path, { json })).body
}

const unit = fc.constantFrom('a', 'Z', ' ', '\0', 'é', 'ÿ', '密', '😀', '\uffff')
const passwords = fc.oneof(
  fc.string({ unit }),
  fc.string({ unit: 'binary' }),
  fc.tuple(fc.integer({ min: 66, max: 73 }), fc.string({ unit })).map(([length, end]) => 'x'.repeat(length) + end),
)
const EDGES = ['', '\0', 'a\0b', '\ud800', 'é'.repeat(36), '密'.repeat(256), 'x'.repeat(71), 'x'.repeat(72)]

test('bcrypt in WebAssembly agrees with bcryptjs, call after call', async () => {
  const compare = await inWorkerd()
  const property = fc.asyncProperty(passwords, fc.constantFrom('$2a$', '$2b$', '$2y$'), async (password, prefix) => {
    const hash = prefix + hashSync(password, 4).slice(4)
    const near = [
      `${password}\0`,
      `${password}x`,
      password.slice(0, -1),
      password.split('\0')[0],
      password.toWellFormed(),
    ]
    const tries = [password, ...near, password]
    const { answers, instances } = await compare(tries.map((typed) => [typed, hash]))
    expect(answers).toEqual(tries.map((typed) => compareSync(typed, hash)))
    expect([answers[0], instances]).toEqual([true, tries.filter((typed) => typed.isWellFormed()).length])
  })
  await fc.assert(property, { numRuns: 80, examples: EDGES.map((password) => [password, '$2a$']) })
})

const hash = hashSync('right', 4)

test('an unknown user, and the padding of a cheaper hash, take the same path', async () => {
  const verify = await inWorkerd()
  expect(await verify([['right', null]], '/login')).toEqual({ answers: [false], instances: 1 })
  expect(await verify([['right', hash]], '/login')).toEqual({ answers: [true], instances: 3 })
})

test('a Worker without the module uses bcryptjs', async () => {
  const compare = await inWorkerd(({ type }) => type === 'ESModule')
  const pairs = ['right', 'wrong'].map((password) => [password, hash])
  for (let i = 0; i < 2; i++) expect(await compare(pairs)).toEqual({ answers: [true, false], instances: 0 })
})

test('so does Node', async () => {
  const compare = await loadBcrypt('')
  expect([compare('right', hash), compare('wrong', hash)]).toEqual([true, false])
})
