import type { Cells } from './cells.ts'
import type { Choices } from './options.ts'
import { RowError } from './problems.ts'
import { dig, isObject, toText, withPlus } from './values.ts'

const FOREIGN = /^(webauthn|email|otp|push|recovery)/
/** A JSON envelope, perhaps in base64, or anything else that is too long and varied for base32. */
const ENCRYPTED = /^(\{|eyJ|(?=.*[^a-z2-7= -]).{40})/i

type Factor = ReturnType<typeof toFactor>
/** What an account's own row says. `factors` are those of Postern's own export. */
type Fields = { phone?: string; phoneVerified?: boolean; smsEnrolled?: boolean; factors?: unknown }

/** `value` is its secret or its number. */
const toFactor = (type: string, value?: string) => ({ type: type === 'phone' ? 'sms' : type, value })
const isTotp = ({ type, value }: Factor) => type === 'totp' && value && !ENCRYPTED.test(value)
const isSms = ({ type, value }: Factor) => type === 'sms' && value

export function readFactors(cells: Cells): Factor[] {
  const factors = [cells.read('factorList') ?? []].flat().map((factor) => {
    const [type = ''] = isObject(factor) ? Object.keys(factor) : []
    return toFactor(type, toText(dig(factor, type, 'secret') ?? dig(factor, type, 'value'), 'mfa_factors'))
  })
  // A secret that is switched off was never confirmed, and its owner may have no app that knows it.
  const [secret, ...others] = new Set(cells.all('totpSecret'))
  const isOn = cells.read('totpEnabled') ?? (secret && (cells.read('mfaEnabled') ?? true))
  if (isOn) factors.unshift(...[secret, ...others].map((one) => toFactor('totp', one)))
  else if (secret) cells.remarks.push('with a TOTP secret that is switched off or not confirmed, and is left out')

  const type = cells.read('factorType')?.toLowerCase()
  const status = type && (cells.read('factorStatus')?.toLowerCase() ?? 'verified')
  if (!type || status === 'unverified') return factors
  if (status !== 'verified') throw new RowError("the factor's status is neither verified nor unverified")
  const value = type === 'totp' ? cells.read('factorSecret') : withPlus(cells.read('factorPhone'))
  return [...factors, toFactor(type, value)]
}

/** An account keeps one TOTP secret and one number. It fails if it has MFA, and can keep neither. */
export function resolveFactors(fields: Fields, factors: Factor[], hasMfa: boolean, choices: Choices) {
  const [totp, sms] = [factors.find(isTotp), factors.find(isSms)]
  const phone = sms?.value ?? fields.phone
  // An unverified number may be wrong, and would then lock its owner out.
  const wantsSms = fields.smsEnrolled ?? (choices.sms === true && fields.phoneVerified !== false)
  const smsEnrolled = sms !== undefined || (phone !== undefined && wantsSms)
  const keepsMfa = totp !== undefined || smsEnrolled || Object.keys(fields.factors ?? {}).length > 0

  const lost = factors.filter((factor) => factor !== totp && factor !== sms).map(inWords)
  if (fields.smsEnrolled && !phone) lost.push('SMS without its number')
  if (hasMfa && !keepsMfa && lost.length === 0) lost.push('a factor that is not in the file')
  const lostFactors = [...new Set(lost)].join(', ') || undefined
  if (lostFactors && !keepsMfa && !choices.allowMfaLoss) {
    throw new RowError(`its MFA cannot be carried over (${lostFactors}); --allow-mfa-loss loads it without`)
  }

  const phoneVerified = phone ? sms !== undefined || fields.phoneVerified : undefined
  return { phone, phoneVerified, smsEnrolled, totpSecret: totp?.value, lostFactors }
}

function inWords({ type, value }: Factor): string {
  if (type === 'sms') return value ? 'a second number for SMS' : 'SMS without its number'
  if (type !== 'totp') return FOREIGN.exec(type)?.[0] ?? 'a factor of unknown type'
  if (!value) return 'TOTP without its secret'
  return ENCRYPTED.test(value) ? 'an encrypted TOTP secret' : 'a second TOTP secret'
}
