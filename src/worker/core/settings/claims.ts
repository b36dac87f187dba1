import * as z from 'zod/mini'

/** What the service says in a token, in userinfo or in introspection, and what verifiers read as if it had. */
const OWN_CLAIMS = new Set([
  ...['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti', 'typ', 'sid', 'amr', 'acr', 'auth_time', 'nonce'],
  ...['azp', 'client_id', 'scope', 'scp', 'cnf', 'act', 'may_act', 'authorization_details', 'events'],
  ...['at_hash', 'c_hash', 's_hash', 'active', 'token_type', 'username', 'domain', 'roles', 'groups'],
  ...['name', 'preferred_username', 'locale', 'email', 'email_verified', 'phone_number', 'phone_number_verified'],
])

/** The fields of an account that a claim may come from, beside `metadata` and the paths into it. */
const CLAIM_FIELDS = [
  ...['id', 'name', 'domain', 'displayName', 'locale', 'roles', 'createdAt'],
  ...['email', 'emailVerified', 'phone', 'phoneVerified'],
]

const isInherited = (key: string): boolean => key in Object.prototype || key === 'prototype' || key === 'toJSON'

/** Whether a client or a hook may add this claim. Case is ignored, as some JSON readers take `Roles` for `roles`. */
export const isFreeClaim = (name: string): boolean =>
  /^[A-Za-z][\w.:/#@-]{0,127}$/.test(name) && !OWN_CLAIMS.has(name.toLowerCase()) && !isInherited(name)

const isSource = (source: unknown): source is string =>
  typeof source === 'string' &&
  (CLAIM_FIELDS.includes(source) ||
    (/^metadata(\.[^.]{1,64}){0,8}$/.test(source) && !source.split('.').some(isInherited)))

const entriesOf = (value: unknown): [string, unknown][] =>
  typeof value === 'object' && value !== null ? Object.entries(value) : []

const freeNames = z.unknown().check(
  z.superRefine((claims, check) => {
    for (const [name] of entriesOf(claims).filter(([name]) => !isFreeClaim(name))) {
      check.addIssue({ code: 'custom', path: [name], message: "is the service's own claim, or not a claim's name" })
    }
  }),
)

const source = z.string().check(z.refine(isSource, `must be metadata.<key>, or one of ${CLAIM_FIELDS.join(', ')}`))

/**
 * A client's `claims` as they are written: each name, and where its value comes from.
 * The names are checked before the record, which passes over `__proto__` in silence.
 */
export const claimSources = z.pipe(freeNames, z.record(z.string(), source))

/** The same as they are read. Plain SQL passes no check, so whatever a write would refuse is left out. */
export const storedClaimSources = z.pipe(
  z.unknown(),
  z.transform((claims): Record<string, string> => {
    const isSound = (entry: [string, unknown]): entry is [string, string] => isFreeClaim(entry[0]) && isSource(entry[1])
    return Object.fromEntries(entriesOf(claims).filter(isSound))
  }),
)
