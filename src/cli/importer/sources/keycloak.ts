import { Secret } from 'otpauth'
import { keycloakHash } from '../../../worker/core/users/hashes/fields.ts'
import type { Cells } from '../cells.ts'
import { dig, toJson, toList, toText } from '../values.ts'
import { readRealm } from './keycloak-realm.ts'
import type { Source } from './source.ts'

const typeOf = ({ type }: Record<string, unknown>) => toText(type, 'type')?.toLowerCase() ?? ''
const password = (cells: Cells) => cells.objects('credentials').find((one) => typeOf(one) === 'password') ?? {}
const actions = (cells: Cells) => cells.get('requiredActions', toList).join().toUpperCase()

/** The `users` of a realm, as the command line exports them. */
export const keycloak: Source = {
  title: 'Keycloak users',
  marks: ['realmRoles|clientRoles|requiredActions|federatedIdentities', 'credentials username'],
  references: readRealm,
  columns: {
    passwordHash(cells) {
      // Old exports have the parts on the credential itself.
      const { hashedSaltedValue: value, salt, ...credential } = password(cells)
      const { secretData = value && { value, salt }, credentialData = credential } = credential
      if (!secretData) return undefined
      const algorithm = toText(dig(toJson(credentialData, 'credentialData'), 'algorithm'), 'algorithm')
      return keycloakHash.safeParse({ secretData, credentialData }).data ?? `{${algorithm}}`
    },
    password(cells) {
      const { value } = password(cells)
      return typeof value === 'string' && value ? `{noop}${value}` : value
    },
    passwordTemporary: (cells) => actions(cells).includes('UPDATE_PASSWORD') || password(cells).temporary,
    mfaEnabled: (cells) => /CONFIGURE_TOTP|WEBAUTHN-REGISTER/.test(actions(cells)) || undefined,
    factorList: (cells) =>
      cells
        .objects('credentials')
        .filter((one) => !/^password(-history)?$/.test(typeOf(one)))
        .map(toFactor),
    links: (cells) => cells.objects('federatedIdentities').map((one) => [one.identityProvider, one.userId]),
  },
}

function toFactor(credential: Record<string, unknown>): object {
  const data = toJson(credential.credentialData, 'credentialData')
  const key = dig(toJson(credential.secretData, 'secretData'), 'value')
  const kind = ['subType', 'digits', 'period', 'algorithm'].map((field) => JSON.stringify(dig(data, field))).join()
  if (typeof key !== 'string' || kind !== '"totp",6,30,"HmacSHA1"') return { [typeOf(credential)]: {} }
  return { totp: { secret: dig(data, 'secretEncoding') === 'BASE32' ? key : Secret.fromUTF8(key).base32 } }
}
