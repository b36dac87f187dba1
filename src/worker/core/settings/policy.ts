import * as z from 'zod'
import { oncePer } from '../../platform/memo.ts'
import { DEFAULT_DOMAIN } from '../../platform/text.ts'

export const methodName = z.string().regex(/^[a-z][\w-]{0,31}$/i, 'is not a method name')

export const PASSWORD_ALIAS = 'originalPwd'

export const canonicalName = (name: string): string => (name === PASSWORD_ALIAS ? 'password' : name)

export const isDistinct = (list: string[]): boolean => new Set(list).size === list.length

const rule = z.array(methodName.overwrite(canonicalName)).min(1).max(8).refine(isDistinct, 'repeats a method')

/** The sets of methods that complete a login. */
export const rules = z.array(rule).min(1).max(64)

const firstFactor = z
  .string()
  .regex(/^(password|email|federated(:[\w.:-]{1,96})?)$/, 'must be password, email, federated or federated:<id>')

export const MAX_PASSWORD_LENGTH = 256
export const MAX_PASSWORD_HISTORY = 24

export const policy = z
  .object({
    passwordPeriod: z.number().min(0).default(90).describe('Days until a password must be renewed; 0 is never'),
    errorTimes: z.int().min(1).default(5).describe('How many failed logins lock an IP address'),
    lockTime: z.number().positive().default(5).describe('How many minutes an IP address stays locked'),
    minLength: z
      .int()
      .min(1)
      .max(MAX_PASSWORD_LENGTH)
      .default(8)
      .describe('The fewest characters that a new password may have'),
    accountErrorTimes: z.int().min(1).default(20).describe('How many failed logins, from anywhere, lock an account'),
    rules: rules
      .default([
        ['password'],
        ['password', 'sms'],
        ['password', 'totp'],
        ['password', 'passkey'],
        ['password', 'recovery'],
        ['passkey'],
      ])
      .describe('The sets of methods that complete a login'),
    signUp: z.boolean().default(false).describe('Whether visitors may create accounts'),
    firstFactors: z
      .array(firstFactor)
      .min(1)
      .max(64)
      .default(['password', 'federated'])
      .describe('What may stand where a rule says password: password, email, federated or federated:<id>'),
    rememberDeviceDays: z
      .number()
      .min(0)
      .max(400)
      .default(0)
      .describe('For how many days a remembered browser skips the second factor; 0 is never'),
    passwordHistory: z
      .int()
      .min(0)
      .max(MAX_PASSWORD_HISTORY)
      .default(0)
      .describe('How many earlier passwords cannot be used again'),
    breachCheck: z.boolean().default(false).describe('Whether new passwords are looked up at Pwned Passwords'),
  })
  .describe('What a login needs, what a password must be, and when failures lock')

export type Policy = z.output<typeof policy>

/** The fields that belong to an IP address, which tries accounts of every domain. */
export type AddressPolicy = Pick<Policy, 'errorTimes' | 'lockTime'>

const { errorTimes: _errorTimes, lockTime: _lockTime, ...overridable } = policy.shape

type Override = Partial<Omit<Policy, keyof AddressPolicy>>

/** What a domain may change. It has no defaults, so a field that is left out stays the service's. */
export const policyOverride = () =>
  z.object(
    Object.fromEntries(Object.entries(overridable).map(([name, field]) => [name, field.unwrap().optional()])),
  ) as z.ZodType<Override>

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
