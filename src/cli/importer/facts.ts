import type { Cells } from './cells.ts'
import { type Link, readLinks } from './links.ts'
import type { StoredPassword } from './passwords.ts'
import { RowError } from './problems.ts'
import { dig, isObject, toText, withPlus } from './values.ts'

const FOREIGN_FACTORS = ['webauthn', 'email', 'otp', 'push', 'recovery']
/** A JSON envelope, perhaps in base64, or anything else that is too long and varied for base32. */
const ENCRYPTED = /^(\{|eyJ|(?=.*[^a-z2-7= -]).{40})/i

/** What several rows may say of one account: those of a join, or those of a second file. Their facts add up. */
export interface Fact {
  password?: StoredPassword
  role?: string
  link?: Link
  totpSecret?: string
  smsPhone?: string
  /** A factor that cannot be carried over, in words. */
  lost?: string
  /** `mfa` says that it has a second factor, whether or not the file holds one. */
  limit?: 'disabled' | 'temporary' | 'mfa'
  lockedUntil?: string
  /** A `user_status` such as 1, which only the product that wrote it can explain. */
  statusCode?: string
  /** Why the account cannot be loaded. */
  doubt?: string
}

/** Adds what other rows say of an account to its own, each thing once. */
export function merge<Row extends { facts: Fact[]; remarks: string[] }>(own: Row, ...others: Row[]): Row {
  const rows = [own, ...others]
  const facts = new Map(rows.flatMap((row) => row.facts).map((fact) => [JSON.stringify(fact), fact]))
  return { ...own, facts: [...facts.values()], remarks: [...new Set(rows.flatMap((row) => row.remarks))] }
}

export function all<Kind extends keyof Fact>(facts: Fact[], kind: Kind): NonNullable<Fact[Kind]>[] {
  return facts.map((fact) => fact[kind]).filter((value) => value !== undefined && value !== null)
}

/** Reads a row's roles, links and second factors. */
export function readGrants(cells: Cells): Fact[] {
  const links = cells.optional<Link[]>('link to a provider', () => readLinks(cells)) ?? []
  const facts: Fact[] = [...cells.read('roles').map((role) => ({ role })), ...links.map((link) => ({ link }))]

  // A secret that is switched off was never confirmed, and its owner may have no app that knows it.
  const secret = cells.read('totpSecret')
  if (cells.read('totpEnabled') ?? (secret && (cells.read('mfaEnabled') ?? true))) facts.push(toFactor('totp', secret))
  else if (secret) cells.remarks.push('with a TOTP secret that is switched off or not confirmed, and is left out')

  for (const factor of cells.has('factorList') ? [cells.read('factorList') ?? []].flat() : []) {
    const [type = ''] = isObject(factor) ? Object.keys(factor) : []
    facts.push(toFactor(type, toText(dig(factor, type, 'secret') ?? dig(factor, type, 'value'), 'mfa_factors')))
  }

  const type = cells.read('factorType')?.toLowerCase()
  const status = type && (cells.read('factorStatus')?.toLowerCase() ?? 'verified')
  if (!type || status === 'unverified') return facts
  if (status !== 'verified') throw new RowError("the factor's status is neither verified nor unverified")
  return [...facts, toFactor(type, type === 'totp' ? cells.read('factorSecret') : withPlus(cells.read('factorPhone')))]
}

function toFactor(type: string, value: string | undefined): Fact {
  if (type === 'phone' || type === 'sms') return value ? { smsPhone: value } : { lost: 'SMS without its number' }
  if (type !== 'totp')
    return { lost: FOREIGN_FACTORS.find((one) => type.startsWith(one)) ?? 'a factor of unknown type' }
  if (!value) return { lost: 'TOTP without its secret' }
  return ENCRYPTED.test(value) ? { lost: 'an encrypted TOTP secret' } : { totpSecret: value }
}
