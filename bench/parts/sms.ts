import { json, serve } from '../../src/local/http.ts'
import { type Contender, passwordLogin, peer, postern, type Running, warmedUp } from '../rig/contenders.ts'
import { freshAddress, send } from '../rig/http.ts'
import { BESIDE_PEER, compared, type Part, table } from '../rig/report.ts'
import { interleave, waitMs } from '../rig/samples.ts'
import { DISTANCE_MS } from '../rig/stores.ts'
import { PASSWORD, passwordHash } from '../rig/users.ts'

interface Person {
  email: string
  phone: string
}

/** How one service enrols a phone, and the three requests of its login. */
interface Steps {
  enrol(running: Running, person: Person, index: number): Promise<unknown>
  logIn(url: string, person: Person, code: () => string | undefined): Promise<unknown>
}

const ours: Steps = {
  enrol: ({ worker, variables }, { email, phone }) =>
    send(`${worker.url}/admin/users`, {
      json: { name: email, phone, passwordHash },
      token: variables.ADMIN_TOKEN,
      status: 201,
    }),
  async logIn(url, { email }, code) {
    const address = freshAddress()
    const post = async (path: string, json: unknown, status = 200) =>
      JSON.parse((await send(url + path, { json, address, status })).text)
    const { receipt } = await post('/login', passwordLogin(email), 401)
    const { challenge } = await post('/login/challenge', { method: 'sms', receipt })
    const identity = { methods: ['sms'], sms: { challenge, user: { passcode: code() } } }
    return post('/login', { auth: { identity }, receipt })
  },
}

const theirs: Steps = {
  enrol: ({ stores }, { email, phone }, index) =>
    stores.sql.query(
      'UPDATE user SET email = ?, phoneNumber = ?, phoneNumberVerified = true, twoFactorEnabled = true WHERE id = ?',
      [email, phone, `00000000-0000-4000-8000-${String(index + 1).padStart(12, '0')}`],
    ),
  async logIn(url, { email }, code) {
    const address = freshAddress()
    const first = await send(`${url}/api/auth/sign-in/email`, { json: { email, password: PASSWORD }, address })
    const cookies = first.headers['set-cookie']?.filter((line) => line.includes('two_factor=')) ?? []
    const call = { address, headers: { cookie: cookies[0]?.split(';')[0] ?? '' } }
    await send(`${url}/api/auth/two-factor/send-otp`, { ...call, json: {} })
    return send(`${url}/api/auth/two-factor/verify-otp`, { ...call, json: { code: code() } })
  },
}

export const sms: Part = async ({ count }) => {
  await using cleanup = new AsyncDisposableStack()
  const [warming, far, near] = [count(20), count(40), count(100)]
  const codes = new Map<string, string>()
  const provider = await serve(async ({ body }) => {
    const { to, code } = JSON.parse(body).data
    codes.set(to, code)
    return json(200, {})
  })
  const WEBHOOK_URL = cleanup.use(provider).url

  /** Each login is of another person, as a number gets only one code in 30 s. */
  async function prepare(contender: Contender, { enrol, logIn }: Steps) {
    Object.assign(contender.variables, { SMS_PROVIDER: 'webhook', WEBHOOK_URL })
    const running = await warmedUp(cleanup, contender, 0)
    const people = Array.from({ length: warming + far + near }, (_, i) => ({
      email: `sms${i}@example.com`,
      phone: `+4474001${String(i).padStart(5, '0')}`,
    }))
    for (const [index, person] of people.entries()) await enrol(running, person, index)
    const next = (): Promise<number> => {
      const person = people.pop() as Person
      return waitMs(running, () => logIn(running.worker.url, person, () => codes.get(person.phone)))
    }
    for (let i = 0; i < warming; i++) await next()
    return { stores: running.stores, next }
  }

  const pair = [
    await prepare(await postern(cleanup, { hash: true }), ours),
    await prepare(await peer(cleanup, { hash: true }), theirs),
  ]

  async function row(name: string, distanceMs: number, rounds: number): Promise<string[]> {
    for (const { stores } of pair) stores.distanceMs = distanceMs
    return compared(name, await interleave(rounds, pair, ({ next }) => next()))
  }

  return table(BESIDE_PEER, [
    await row(`Password and SMS, stores ${DISTANCE_MS} ms away`, DISTANCE_MS, far),
    await row('Password and SMS, stores on loopback', 0, near),
  ])
}
