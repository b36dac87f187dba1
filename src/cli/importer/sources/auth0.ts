import { type Cells, dig, isObject, toJson, toList, toText } from '../cells.ts'
import type { Source } from './source.ts'

const OWN_KEYS = ['altid', 'identifiers', 'tmpisunique', 'custompasswordhash', 'mfafactors', 'multifactor']
const PROFILE_KEYS = ['appmetadata', 'usermetadata', 'givenname', 'familyname', 'blocked', 'connection']

/** The export of password hashes that Auth0's support makes, and the format of its bulk import. */
export const auth0: Source = {
  title: 'Auth0 users',
  recognises: (has) =>
    OWN_KEYS.some(has) || (has('tenant') && has('connection')) || (has('emailverified') && PROFILE_KEYS.some(has)),
  adapt(cells) {
    // `name` is a full name, which nobody logs in with.
    cells.set('name', undefined)
    const objectId = dig(cells.at('id'), '$oid')
    if (objectId) cells.set('id', `auth0|${toText(cells.at('altid') ?? objectId, 'alt_id')}`)

    const metadata = toJson(cells.at('appmetadata'), 'app_metadata')
    cells.set('roles', dig(metadata, 'roles') ?? dig(metadata, 'authorization', 'roles') ?? cells.value('roles'))
    if (toList(cells.at('multifactor'), 'multifactor').length > 0) cells.set('mfaEnabled', true)
    adaptIdentifiers(cells)
    adaptCustomHash(cells)
  },
  omits: {
    key: 'mfafactors',
    warning:
      'Auth0 releases MFA secrets apart from hashes. Without --join and a file of them, no account keeps its MFA.',
  },
}

function adaptIdentifiers(cells: Cells): void {
  const identifiers = [toJson(cells.at('identifiers'), 'identifiers')].flat().filter(isObject)
  const ofType = (type: string) => identifiers.find((identifier) => identifier.type === type)

  cells.set('userName', cells.text('userName') ?? ofType('username')?.value)
  for (const [contact, type] of [
    ['email', 'email'],
    ['phone', 'phone_number'],
  ] as const) {
    const identifier = ofType(type)
    if (!identifier) continue
    cells.set(contact, cells.text(contact) ?? identifier.value)
    if (cells.text(contact) !== identifier.value) continue
    cells.set(`${contact}Verified`, cells.flag(`${contact}Verified`) ?? identifier.verified)
  }
}

function adaptCustomHash(cells: Cells): void {
  const custom = toJson(cells.at('custompasswordhash'), 'custom_password_hash')
  if (custom === undefined) return
  const algorithm = toText(dig(custom, 'algorithm'), 'algorithm') ?? 'unknown'
  // An extra salt or another encoding changes what was hashed, so bcrypt alone would refuse the right password.
  const isAltered = dig(custom, 'salt') !== undefined || (dig(custom, 'password', 'encoding') ?? 'utf8') !== 'utf8'
  cells.set('hasher', isAltered ? `${algorithm}_salted` : algorithm)
  cells.set('passwordHash', dig(custom, 'hash', 'value'))
}
