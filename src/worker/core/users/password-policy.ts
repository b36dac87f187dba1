import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { type Sentence, say } from '../../platform/sentences.ts'
import { composed, fold } from '../../platform/text.ts'
import { allowsFirstFactor, MAX_PASSWORD_LENGTH } from '../settings/policy.ts'
import { findDomain, policyFor, settingsOf } from '../settings/settings.ts'
import { PASSWORD } from './factors.ts'
import type { Account } from './table.ts'

type Owner = Pick<Account, 'name' | 'email' | 'domain'>

export const weakPassword = (rule: string, sentence: Sentence): ApiError =>
  new ApiError('weak_password', { sentence, extra: { rule } })

/** Where passwords are no first factor, none can be set. */
export async function requirePasswords(ctx: Context, owner: Pick<Owner, 'domain'>): Promise<void> {
  if (allowsFirstFactor(await policyFor(ctx, owner), PASSWORD)) return
  throw new ApiError('forbidden', { sentence: say('error.noPasswords') })
}

/** Throws `weak_password`, with the rule that is broken. */
export async function checkNewPassword(ctx: Context, password: string, owner: Owner): Promise<void> {
  await requirePasswords(ctx, owner)
  const { minLength, breachCheck } = await policyFor(ctx, owner)
  const { length } = [...composed(password)]
  if (length < minLength) throw weakPassword('minLength', say('error.passwordShort', { length: minLength }))
  if (length > MAX_PASSWORD_LENGTH)
    throw weakPassword('maxLength', say('error.passwordLong', { length: MAX_PASSWORD_LENGTH }))

  const folded = fold(password)
  const names = [
    (await settingsOf(ctx)).get('console/consoleConfig').stageName,
    (await findDomain(ctx, owner.domain))?.name,
  ]
  const { hostname } = new URL(ctx.config.ISSUER)
  const words = [owner.name, owner.email, owner.email?.split('@')[0], owner.domain, ...names, hostname, 'postern']
  const isBuiltOn = (word: string): boolean =>
    word !== '' && folded.startsWith(word) && /^\P{L}{0,6}$/u.test(folded.slice(word.length))
  if (words.some((word) => isBuiltOn(fold(word ?? '')))) throw weakPassword('name', say('error.passwordGuessable'))

  const { dictionary } = await import('@zxcvbn-ts/language-common')
  if (dictionary['passwords-common'].includes(folded)) throw weakPassword('common', say('error.passwordCommon'))

  if (!breachCheck) return
  const { isBreached } = await import('./breaches.ts')
  // The list holds passwords as they were typed, in either form.
  const findings = [...new Set([composed(password), password])].map((form) => isBreached(ctx, form))
  if ((await Promise.all(findings)).includes(true)) throw weakPassword('breached', say('error.passwordBreached'))
}
