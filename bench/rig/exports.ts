// Made-up files of accounts, in the layouts that cost the importer most: long rows, two files, or two readings.
import { randomBytes, randomUUID } from 'node:crypto'
import { createWriteStream } from 'node:fs'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { encodeBase64 } from 'bcryptjs'

type Person = ReturnType<typeof person>
type File = (people: Person[]) => Iterable<string>

/** Ids and names come in no order, as an index meets them in life. One account in ten has a phone, one in ten TOTP. */
function person(number: number) {
  const name = `${randomBytes(3).toString('hex')}.${number}`
  return {
    id: randomUUID(),
    name,
    email: `${name}@example.com`,
    email_verified: true,
    // Every hash here is well-formed, and that of no known password: an import verifies none.
    password_hash: `$2b$10$${encodeBase64(randomBytes(16), 16)}${encodeBase64(randomBytes(23), 23)}`,
    phone: number % 10 === 1 ? `+4474${String(number).padStart(8, '0')}` : '',
    totp_secret: number % 10 === 2 ? 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ' : '',
    roles: 'member',
    created_at: new Date(1.6e12 + number * 1000).toISOString(),
  }
}

const random = (bytes: number, encoding: 'hex' | 'base64') => randomBytes(bytes).toString(encoding)
const objectId = ({ id }: Person) => id.replaceAll('-', '').slice(0, 24)

const csv = (row: (one: Person) => object): File =>
  function* (people) {
    yield `${Object.keys(row(person(0)))}\n`
    for (const one of people) yield `${Object.values(row(one))}\n`
  }

const lines = (row: (one: Person) => object): File =>
  function* (people) {
    for (const one of people) yield `${JSON.stringify(row(one))}\n`
  }

const json = (row: (one: Person, index: number) => object, indent = 0, before = '', after = ''): File =>
  function* (people) {
    yield `${before}[`
    for (const [index, one] of people.entries())
      yield `${index ? ',' : ''}\n${JSON.stringify(row(one, index), null, indent)}`
    yield `\n]${after}\n`
  }

const betterAuthUser = ({ id, email, created_at: createdAt }: Person) => ({
  ...{ id, name: 'Mara Lindqvist', email, emailVerified: 1, image: '' },
  ...{ createdAt, updatedAt: createdAt },
})

const betterAuthAccount = ({ id, created_at: createdAt }: Person) => ({
  ...{ id: randomUUID(), accountId: id, providerId: 'credential', userId: id, accessToken: '', refreshToken: '' },
  ...{ password: `${random(16, 'hex')}:${random(64, 'hex')}`, createdAt, updatedAt: createdAt },
})

const auth0Profile = (one: Person) => ({
  ...{ user_id: `auth0|${objectId(one)}`, email: one.email, email_verified: true, name: 'Mara Lindqvist' },
  ...{ created_at: one.created_at, logins_count: 7, app_metadata: { roles: ['member'] } },
})

const auth0Hash = (one: Person) => ({
  ...{ _id: { $oid: objectId(one) }, email: one.email, email_verified: true, passwordHash: one.password_hash },
  ...{ tenant: 'shop', connection: 'Username-Password-Authentication' },
})

const djangoUser = ({ name, email, created_at }: Person, index: number) => ({
  model: 'auth.user',
  pk: index + 1,
  fields: {
    password: `pbkdf2_sha256$600000$${random(11, 'hex')}$${random(32, 'base64')}`,
    ...{ last_login: null, is_superuser: false, username: name, first_name: 'Mara', last_name: 'Lindqvist', email },
    ...{ is_staff: false, is_active: true, date_joined: created_at, groups: [1], user_permissions: [] },
  },
})

function keycloakUser({ id, name, email, totp_secret, created_at }: Person) {
  const createdDate = Date.parse(created_at)
  const credential = (type: string, secret: object, data: object) => ({
    ...{ id: randomUUID(), type, createdDate },
    ...{ secretData: JSON.stringify(secret), credentialData: JSON.stringify(data) },
  })
  const hash = { value: random(64, 'base64'), salt: random(16, 'base64'), additionalParameters: {} }
  const totp = { subType: 'totp', digits: 6, counter: 0, period: 30, algorithm: 'HmacSHA1' }
  return {
    ...{ id, username: name, firstName: 'Mara', lastName: 'Lindqvist', email, emailVerified: true },
    ...{ createdTimestamp: createdDate, enabled: true, totp: totp_secret !== '' },
    credentials: [
      credential('password', hash, { hashIterations: 27_500, algorithm: 'pbkdf2-sha256', additionalParameters: {} }),
      ...(totp_secret ? [credential('otp', { value: random(10, 'hex') }, totp)] : []),
    ],
    ...{ disableableCredentialTypes: [], requiredActions: [], realmRoles: ['member'], notBefore: 0, groups: [] },
  }
}

const REALM = '{ "realm": "shop", "roles": { "realm": [{ "name": "member" }] }, "groups": [], "users": '

/** Each layout's title, its file of accounts, and the file to join, if any. */
export const LAYOUTS = {
  csv: ['CSV', csv((one) => one)],
  json: ['JSON', json((one) => one)],
  jsonl: ['JSON Lines', lines((one) => one)],
  'better-auth': ['Better Auth, two tables', csv(betterAuthUser), csv(betterAuthAccount)],
  auth0: ['Auth0, profiles and hashes', lines(auth0Profile), lines(auth0Hash)],
  django: ["Django's dumpdata", json(djangoUser, 2)],
  keycloak: ['A Keycloak realm', json(keycloakUser, 4, REALM, '}')],
} satisfies Record<string, [string, ...File[]]>

export type Layout = keyof typeof LAYOUTS

/** Writes a layout's files into a folder, and gives the arguments that import them. */
export async function writeExport(folder: string, layout: Layout, count: number): Promise<string[]> {
  const [, ...files] = LAYOUTS[layout]
  const people = Array.from({ length: count }, (_, index) => person(index + 1))
  const paths = files.map((_, index) => join(folder, `${layout}-${index}`))
  for (const [index, file] of files.entries()) await pipeline(file(people), createWriteStream(paths[index] ?? ''))
  return paths.flatMap((path, index) => (index === 0 ? path : ['--join', path]))
}
