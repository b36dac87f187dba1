import * as z from 'zod'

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

export const policy = z.object({
  passwordPeriod: z.number().min(0).default(90),
  errorTimes: z.int().min(1).default(5),
  lockTime: z.number().positive().default(5),
  minLength: z.int().min(1).max(MAX_PASSWORD_LENGTH).default(8),
  accountErrorTimes: z.int().min(1).default(20),
  rules: rules.default([
    ['password'],
    ['password', 'sms'],
    ['password', 'totp'],
    ['password', 'passkey'],
    ['password', 'recovery'],
    ['passkey'],
  ]),
  signUp: z.boolean().default(false),
  firstFactors: z.array(firstFactor).min(1).max(64).default(['password', 'federated']),
  rememberDeviceDays: z.number().min(0).max(400).default(0),
  passwordHistory: z.int().min(0).max(MAX_PASSWORD_HISTORY).default(0),
  breachCheck: z.boolean().default(false),
})

export type Policy = z.output<typeof policy>
export type Rules = z.output<typeof rules>

/** `federated` allows every connection, and `federated:google` that one. */
export const allowsFirstFactor = ({ firstFactors }: Policy, way: string): boolean =>
  firstFactors.some((allowed) => allowed === way || (allowed === 'federated' && way.startsWith('federated:')))
