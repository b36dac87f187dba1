import * as z from 'zod/mini'
import { oncePer } from '../../platform/memo.ts'
import { described, withDefault } from '../../platform/schema.ts'
import { DEFAULT_DOMAIN } from '../../platform/text.ts'

export const methodName = z.string().check(z.regex(/^[a-z][\w-]{0,31}$/i, 'is not a method name'))

export const PASSWORD_ALIAS = 'originalPwd'

export const canonicalName = (name: string): string => (name === PASSWORD_ALIAS ? 'password' : name)

export const isDistinct = (list: string[]): boolean => new Set(list).size === list.length

const rule = z
  .array(methodName.check(z.overwrite(canonicalName)))
  .check(z.minLength(1), z.maxLength(8), z.refine(isDistinct, 'repeats a method'))

/** The sets of methods that complete a login. */
export const rules = z.array(rule).check(z.minLength(1), z.maxLength(64))

const DEFAULT_RULES = [
  ['password'],
  ['password', 'sms'],
  ['password', 'totp'],
  ['password', 'passkey'],
  ['password', 'recovery'],
  ['passkey'],
]

const firstFactor = z
  .string()
  .check(
    z.regex(/^(password|email|federated(:[\w.:-]{1,96})?)$/, 'must be password, email, federated or federated:<id>'),
  )

export const MAX_PASSWORD_LENGTH = 256
export const MAX_PASSWORD_HISTORY = 24

const times = z.int().check(z.gte(1))

export const policy = described(
  z.object({
    passwordPeriod: withDefault(z.number().check(z.gte(0)), 90, 'Days until a password must be renewed; 0 is never'),
    errorTimes: withDefault(times, 5, 'How many failed logins lock an IP address'),
    lockTime: withDefault(z.number().check(z.positive()), 5, 'How many minutes an IP address stays locked'),
    minLength: withDefault(
      z.int().check(z.gte(1), z.lte(MAX_PASSWORD_LENGTH)),
      8,
      'The fewest characters that a new password may have',
    ),
    accountErrorTimes: withDefault(times, 20, 'How many failed logins, from anywhere, lock an account'),
    rules: withDefault(rules, DEFAULT_RULES, 'The sets of methods that complete a login'),
    signUp: withDefault(z.boolean(), false, 'Whether visitors may create accounts'),
    firstFactors: withDefault(
      z.array(firstFactor).check(z.minLength(1), z.maxLength(64)),
      ['password', 'federated'],
      'What may stand where a rule says password: password, email, federated or federated:<id>',
    ),
    rememberDeviceDays: withDefault(
      z.number().check(z.gte(0), z.lte(400)),
      0,
      'For how many days a remembered browser skips the second factor; 0 is never',
    ),
    passwordHistory: withDefault(
      z.int().check(z.gte(0), z.lte(MAX_PASSWORD_HISTORY)),
      0,
      'How many earlier passwords cannot be used again',
    ),
    breachCheck: withDefault(z.boolean(), false, 'Whether new passwords are looked up at Pwned Passwords'),
  }),
  'What a login needs, what a password must be, and when failures lock',
)

export type Policy = z.output<typeof policy>

/** The fields that belong to an IP address, which tries accounts of every domain. */
export type AddressPolicy = Pick<Policy, 'errorTimes' | 'lockTime'>

const { errorTimes: _errorTimes, lockTime: _lockTime, ...overridable } = policy.shape

type Override = Partial<Omit<Policy, keyof AddressPolicy>>

/** What a domain may change. It has no defaults, so a field that is left out stays the service's. */
export const policyOverride = () =>
  z.object(
    Object.fromEntries(Object.entries(overridable).map(([name, field]) => [name, z.optional(field.def.innerType)])),
  ) as z.ZodMiniType<Override>

const withoutSignUp = oncePer((service: Policy): Policy => ({ ...service, signUp: false }))

/** The service's policy, under a domain's own fields. Only `default` inherits `signUp`. */
export function policyIn(domain: string, service: Policy, own: Override | undefined): Policy {
  const inherited = domain === DEFAULT_DOMAIN ? service : withoutSignUp(service)
  return own ? { ...inherited, ...own } : inherited
}

export type Rules = z.output<typeof rules>

/** `federated` allows every connection, and `federated:google` that one. */
export const allowsFirstFactor = ({ firstFactors }: Policy, way: string): boolean =>
  firstFactors.some((allowed) => allowed === way || (allowed === 'federated' && way.startsWith('federated:')))
