import type { Context } from '../../platform/context.ts'
import { hex, randomBytes } from '../../platform/crypto.ts'
import { seal, unseal } from '../../platform/data-keys.ts'
import { ApiError } from '../../platform/errors.ts'
import { raiseVersion } from './account.ts'
import type { Account, Factor } from './table.ts'

export const PASSWORD = 'password'
export const EMAIL = 'email'
export const SMS = 'sms'
export const TOTP = 'totp'
export const PASSKEY = 'passkey'
export const RECOVERY = 'recovery'

export const factorsOf = <Data>(account: Account, method: string): Factor<Data>[] =>
  account.factors.filter((factor) => factor.method === method) as Factor<Data>[]

const isUsedUp = ({ method, data }: Factor): boolean => method === RECOVERY && Array.isArray(data) && data.length === 0

/** By what is stored alone: a method that is down or no longer registered is enrolled all the same. */
export const secondFactors = ({ factors }: Account): string[] => [
  ...new Set(factors.filter((factor) => !isUsedUp(factor)).map((factor) => factor.method)),
]

export const enrolledMethods = (account: Account): string[] => [
  ...(account.passwordHash ? [PASSWORD] : []),
  ...secondFactors(account),
]

/** A secret opens only in the account that it was sealed for. */
const purposeIn = (account: Account): string => `factor ${account.id}`

export interface FactorDraft {
  method: string
  label?: string
  data?: unknown
  /** In the clear. It is sealed before it is stored. */
  secret?: string
}

export const newFactor = async (ctx: Context, account: Account, draft: FactorDraft): Promise<Factor> => ({
  id: hex(randomBytes(8)),
  method: draft.method,
  label: draft.label ?? '',
  createdAt: ctx.now(),
  data: draft.data ?? null,
  secret: draft.secret === undefined ? undefined : await sealSecret(ctx, account, draft.secret),
})

export const sealSecret = (ctx: Context, account: Account, secret: string): Promise<string> =>
  seal(ctx.config, purposeIn(account), secret)

/**
 * A factor's secret, in the clear.
 * @example const secret = await openSecret(ctx, account, factors[0])
 */
export async function openSecret(ctx: Context, account: Account, factor: Factor): Promise<string> {
  const secret = await unseal<string>(ctx.config, purposeIn(account), factor.secret ?? '')
  if (secret === undefined) throw new ApiError('misconfigured', { detail: 'DATA_KEYS: no key opens a stored secret' })
  return secret
}

export const hasRealFactor = (factors: Factor[]): boolean => factors.some((factor) => factor.method !== RECOVERY)

/**
 * Recovery codes stand in for other factors, so they go with the last of those. A phone that is no longer a factor may
 * be in other hands, so it stops being verified, and gets no reset code.
 */
export function withoutFactors(account: Account, goes: (factor: Factor) => boolean, keptSession?: string): Account {
  if (!account.factors.some(goes)) return account
  const left = account.factors.filter((factor) => !goes(factor))
  const phoneVerified = account.phoneVerified && !factorsOf(account, SMS).some(goes)
  return raiseVersion({ ...account, phoneVerified, factors: hasRealFactor(left) ? left : [] }, keptSession)
}
