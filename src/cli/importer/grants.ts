import type { Cells } from './cells.ts'
import type { Limits } from './limits.ts'
import { type Link, readLinks } from './links.ts'
import type { StoredPassword } from './passwords.ts'
import { RowError } from './problems.ts'
import { dig, isObject, toList, toText, withPlus } from './values.ts'

const FOREIGN_FACTORS = ['webauthn', 'email', 'otp', 'push', 'recovery']
/** A JSON envelope, perhaps in base64, or anything else that is too long and varied for base32. */
const ENCRYPTED = /^(\{|eyJ|(?=.*[^a-z2-7= -]).{40})/i

/** What the rows of a join, or of a second file, add to an account. */
export interface Grants {
  roles: string[]
  totpSecrets: string[]
  smsPhones: string[]
  /** Factors that cannot be carried over, in words. */
  lost: string[]
  links: Link[]
  passwords: StoredPassword[]
  limits: Limits[]
}

/** Reads a row's roles, second factors and links. */
export function readGrants(cells: Cells): Grants {
  const [roles, links] = [
    toList(cells.value('roles'), 'roles'),
    cells.optional<Link[]>('link to a provider', () => readLinks(cells)) ?? [],
  ]
  const grants: Grants = { roles, totpSecrets: [], smsPhones: [], lost: [], links, passwords: [], limits: [] }

  // A secret that is switched off was never confirmed, and its owner may have no app that knows it.
  const secret = cells.text('totpSecret')
  const isOn = cells.flag('totpEnabled') ?? (secret ? (cells.flag('mfaEnabled') ?? true) : false)
  if (isOn) addFactor(grants, 'totp', secret)

  for (const factor of cells.has('factorList') ? [cells.json('factorList') ?? []].flat() : []) {
    const [type = ''] = isObject(factor) ? Object.keys(factor) : []
    addFactor(grants, type, toText(dig(factor, type, 'secret') ?? dig(factor, type, 'value'), 'mfa_factors'))
  }

  const type = cells.text('factorType')?.toLowerCase()
  if (type && isConfirmed(cells)) {
    addFactor(grants, type, type === 'totp' ? cells.text('factorSecret') : withPlus(cells.text('factorPhone')))
  }
  return grants
}

export function mergeGrants(first: Grants, second: Grants | undefined): Grants {
  if (!second) return first
  const union = (items: unknown[]) =>
    items.length < 2 ? items : [...new Map(items.map((item) => [JSON.stringify(item), item])).values()]
  const kinds = Object.keys(first) as (keyof Grants)[]
  return { ...first, ...Object.fromEntries(kinds.map((kind) => [kind, union([...first[kind], ...second[kind]])])) }
}

function addFactor(grants: Grants, type: string, value: string | undefined): void {
  if (type === 'totp') {
    if (!value) grants.lost.push('TOTP without its secret')
    else if (ENCRYPTED.test(value)) grants.lost.push('an encrypted TOTP secret')
    else grants.totpSecrets.push(value)
  } else if (type === 'phone' || type === 'sms') {
    if (value) grants.smsPhones.push(value)
    else grants.lost.push('SMS without its number')
  } else {
    grants.lost.push(FOREIGN_FACTORS.find((known) => type.startsWith(known)) ?? 'a factor of unknown type')
  }
}

function isConfirmed(cells: Cells): boolean {
  const status = cells.text('factorStatus')?.toLowerCase() ?? 'verified'
  if (status !== 'verified' && status !== 'unverified') {
    throw new RowError("the factor's status is neither verified nor unverified")
  }
  return status === 'verified'
}
