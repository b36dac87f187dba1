// What the visitors of the load run do. Every request names the status that it must get.
import { randomInt, randomUUID } from 'node:crypto'
import { passwordLogin, USERS } from './contenders.ts'
import { type Call, freshAddress } from './http.ts'
import { anyOf, emailOf, nameOf, passwordHash } from './users.ts'

export interface Site {
  /** Gives the reply's JSON, if it has any. */
  send(path: string, call?: Call): Promise<Record<string, string>>
  adminToken: string
  /** The last code that was sent to each number. */
  codes: Map<string, string | undefined>
}

async function session({ send }: Site): Promise<void> {
  const address = freshAddress()
  let tokens = await send('/login', { json: passwordLogin(emailOf(anyOf(USERS))), address })
  for (let i = 0; i < 3; i++) {
    await send('/userinfo', { token: tokens.access_token, address })
    const json = { grant_type: 'refresh_token', refresh_token: tokens.refresh_token }
    tokens = await send('/oauth/token', { json, address })
  }
  await send('/account/sessions', { token: tokens.access_token, address })
  await send('/logout', { json: {}, token: tokens.access_token, address, status: 204 })
  await send('/userinfo', { token: tokens.access_token, address, status: 401 })
}

let phones = 0

async function newUserWithSms({ send, adminToken, codes }: Site): Promise<void> {
  const [name, phone, address] = [randomUUID(), `+4474001${String(++phones).padStart(5, '0')}`, freshAddress()]
  await send('/admin/users', { json: { name, phone, passwordHash }, token: adminToken, status: 201 })
  const { receipt } = await send('/login', { json: passwordLogin(name), address, status: 401 })
  const { challenge } = await send('/login/challenge', { json: { method: 'sms', receipt }, address })
  const identity = { methods: ['sms'], sms: { challenge, user: { passcode: codes.get(phone) } } }
  codes.delete(phone)
  await send('/login', { json: { auth: { identity }, receipt }, address })
}

async function mistype({ send }: Site): Promise<void> {
  await send('/login', { json: passwordLogin(emailOf(anyOf(USERS)), 'a slip of the finger'), status: 401 })
}

async function guessUntilLocked({ send }: Site): Promise<void> {
  const guess = { json: passwordLogin(randomUUID()), address: freshAddress() }
  for (let i = 0; i < 25; i++) await send('/login', { ...guess, status: i < 5 ? 401 : 429 })
}

async function browse({ send }: Site): Promise<void> {
  for (const path of ['/policy', '/.well-known/jwks.json', '/client.js', '/ui/login', '/health/ready']) await send(path)
}

async function blunder({ send }: Site): Promise<void> {
  await send('/login', { json: { auth: randomUUID() }, status: 400 })
  await send('/oauth/token', { json: { grant_type: 'refresh_token', refresh_token: randomUUID() }, status: 400 })
  await send(`/${randomUUID()}`, { status: 404 })
}

async function administer({ send, adminToken: token }: Site): Promise<void> {
  const search = `/admin/users?q=${nameOf(anyOf(USERS)).slice(0, 2)}`
  for (const path of [search, '/admin/events', '/admin/locks']) await send(path, { token })
}

const weights: [typeof session, number][] = [
  [session, 20],
  [newUserWithSms, 4],
  [mistype, 4],
  [guessUntilLocked, 2],
  [browse, 50],
  [blunder, 15],
  [administer, 5],
]

const visits = weights.flatMap(([visit, weight]) => Array(weight).fill(visit))

export const anyVisit = (site: Site): Promise<void> => visits[randomInt(visits.length)](site)
