import type { JWK, JWTPayload, JWTVerifyGetKey } from 'jose'
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint'
import { SignJWT } from 'jose/jwt/sign'
import { importJWK } from 'jose/key/import'
import type { Config } from './config.ts'
import { ApiError } from './errors.ts'
import { oncePer } from './memo.ts'

interface SigningKey {
  kid: string
  alg: string
  privateKey: CryptoKey
  publicJwk: JWK
}

async function load(jwk: JWK & { alg: string }): Promise<SigningKey> {
  try {
    const { alg, kty, crv, x, y, n, e } = jwk
    const kid = jwk.kid ?? (await calculateJwkThumbprint(jwk))
    const privateKey = (await importJWK(jwk, alg)) as CryptoKey
    return { kid, alg, privateKey, publicJwk: { kty, crv, x, y, n, e, kid, alg, use: 'sig' } }
  } catch {
    throw new ApiError('misconfigured', { detail: 'SIGNING_KEYS: holds a key that cannot be read' })
  }
}

export const signingKeys = oncePer((config: Config) => Promise.all(config.SIGNING_KEYS.keys.map(load)))

export const publicKeys = async (config: Config): Promise<JWK[]> =>
  (await signingKeys(config)).map((key) => key.publicJwk)

/** The kinds of JWT differ in type, so one never passes as another. */
const kinds = {
  access: { alg: 'ES256', typ: 'at+jwt' },
  id: { alg: 'RS256', typ: 'JWT' },
  logout: { alg: 'RS256', typ: 'logout+jwt' },
} as const

export async function signJwt(config: Config, kind: keyof typeof kinds, claims: JWTPayload): Promise<string> {
  const { alg, typ } = kinds[kind]
  const key = (await signingKeys(config)).find((candidate) => candidate.alg === alg)
  if (!key) throw new ApiError('misconfigured', { detail: `SIGNING_KEYS: needs an ${alg} key` })
  return new SignJWT({ iss: config.ISSUER, ...claims })
    .setProtectedHeader({ alg, typ, kid: key.kid })
    .sign(key.privateKey)
}

/** The claims of a JWT that this service signed, or undefined. `leeway` is the seconds by which it may have expired. */
export async function verifyJwt<T>(
  config: Config,
  kind: keyof typeof kinds,
  token: string,
  now: number,
  leeway = 0,
): Promise<(T & JWTPayload) | undefined> {
  const { alg, typ } = kinds[kind]
  const keys = await publicKeys(config)
  const options = { issuer: config.ISSUER, algorithms: [alg], typ, currentDate: new Date(now), clockTolerance: leeway }
  const keyFor: JWTVerifyGetKey = ({ kid }) => keys.find((key) => key.kid === kid) ?? {}
  const { jwtVerify } = await import('jose/jwt/verify')
  const verified = await jwtVerify(token, keyFor, options).catch(() => undefined)
  return verified?.payload as (T & JWTPayload) | undefined
}
