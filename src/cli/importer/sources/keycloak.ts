import { Secret } from 'otpauth'
import { dig, isObject, toJson } from '../cells.ts'
import type { Source } from './source.ts'

/** The `users` of a realm, as the command line exports them. */
export const keycloak: Source = {
  title: 'Keycloak users',
  recognises: (has) => has('realmroles') || (has('credentials') && has('username')),
  adapt(cells) {
    const credentials = [toJson(cells.at('credentials'), 'credentials')].flat().filter(isObject)
    const password = credentials.find(({ type }) => type === 'password')
    if (password) {
      const algorithm = dig(toJson(password.credentialData, 'credentialData'), 'algorithm') ?? password.algorithm
      const hash = dig(toJson(password.secretData, 'secretData'), 'value') ?? password.hashedSaltedValue
      cells.set('hasher', hash && (algorithm ?? 'unknown'))
      cells.set('passwordHash', hash)
      cells.set('password', password.value)
    }
    cells.set('factorList', credentials.filter(({ type }) => !String(type).startsWith('password')).map(toFactor))
    cells.set('mfaEnabled', cells.at('totp') === true || undefined)
    cells.set('roles', cells.at('realmroles') ?? cells.value('roles'))
  },
}

function toFactor(credential: Record<string, unknown>): object {
  const data = toJson(credential.credentialData, 'credentialData')
  const key = dig(toJson(credential.secretData, 'secretData'), 'value')
  const kind = ['subType', 'digits', 'period', 'algorithm'].map((field) => JSON.stringify(dig(data, field))).join()
  if (typeof key !== 'string' || kind !== '"totp",6,30,"HmacSHA1"') return { [String(credential.type)]: {} }
  return { totp: { secret: dig(data, 'secretEncoding') === 'BASE32' ? key : Secret.fromUTF8(key).base32 } }
}
