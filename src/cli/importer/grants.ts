import { type Cells, dig, isObject, toJson, toList, toText } from './cells.ts'
import { RowError } from './problems.ts'
import { withPlus } from './sources/supabase.ts'

const FOREIGN_FACTORS = ['webauthn', 'email', 'otp', 'push', 'recovery']

/** What an account may have several of, and so what the rows of a join or a second file add to it. */
export interface Grants {
  roles: string[]
  totpSecrets: string[]
  smsPhones: string[]
  /** Factors that cannot be carried over, in words. */
  lost: string[]
}

/** Reads a row's roles and second factors. */
export function readGrants(cells: Cells): Grants {
  const roles = toList(cells.value('roles'), 'roles')
  const grants: Grants = { roles, totpSecrets: [], smsPhones: [], lost: [] }

  // A secret that is switched off was never confirmed, and its owner may have no app that knows it.
  const secret = cells.text('totpSecret')
  const isOn = cells.flag('totpEnabled') ?? (secret ? (cells.flag('mfaEnabled') ?? true) : false)
  if (isOn) addFactor(grants, 'totp', secret)

  for (const factor of [toJson(cells.value('factorList'), 'mfa_factors') ?? []].flat()) {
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
  const union = (key: keyof Grants) => [...new Set([...first[key], ...second[key]])]
  return {
    roles: union('roles'),
    totpSecrets: union('totpSecrets'),
    smsPhones: union('smsPhones'),
    lost: union('lost'),
  }
}

function addFactor(grants: Grants, type: string, value: string | undefined): void {
  if (type === 'totp') {
    if (!value) grants.lost.push('TOTP without its secret')
    else if (value.startsWith('{')) grants.lost.push('an encrypted TOTP secret')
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
