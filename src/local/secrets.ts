import { randomBytes } from 'node:crypto'
import { calculateJwkThumbprint, exportJWK, generateKeyPair, type JWK } from 'jose'

export type Secrets = Record<'SIGNING_KEYS' | 'DATA_KEYS' | 'ADMIN_TOKEN' | 'WEBHOOK_SECRET', string>

/** Every secret that a new service needs, as the values of its variables. */
export async function generateSecrets(): Promise<Secrets> {
  return {
    SIGNING_KEYS: JSON.stringify({ keys: await generateSigningKeys() }),
    DATA_KEYS: randomSecret(),
    ADMIN_TOKEN: randomSecret(),
    WEBHOOK_SECRET: `whsec_${randomBytes(32).toString('base64')}`,
  }
}

/** One private key for access tokens (ES256) and one for ID tokens (RS256). */
export function generateSigningKeys(): Promise<JWK[]> {
  return Promise.all(
    ['ES256', 'RS256'].map(async (alg) => {
      const { privateKey } = await generateKeyPair(alg, { extractable: true })
      const key = await exportJWK(privateKey)
      return { kid: (await calculateJwkThumbprint(key)).slice(0, 16), alg, ...key }
    }),
  )
}

export function randomSecret(): string {
  return randomBytes(32).toString('base64url')
}
