import * as base64url from 'jose/base64url'
import type { Config } from './config.ts'
import { hmac, sameSecret, utf8 } from './crypto.ts'
import { oncePer } from './memo.ts'

interface DataKey {
  encryption: CryptoKey
  digest: Uint8Array<ArrayBuffer>
}

/** Each use of a `DATA_KEYS` entry has a key of its own, derived from it. */
async function derive(secret: string): Promise<DataKey> {
  const bytes = await hmac(utf8(secret), 'postern encryption')
  return {
    encryption: await crypto.subtle.importKey('raw', bytes, 'AES-GCM', false, ['encrypt', 'decrypt']),
    digest: await hmac(utf8(secret), 'postern digest'),
  }
}

const keysOf = oncePer(
  (config: Config) => Promise.all(config.DATA_KEYS.map(derive)) as Promise<[DataKey, ...DataKey[]]>,
)

/** Encrypts and authenticates a value, as a JWE that opens for this purpose alone. */
export async function seal(config: Config, purpose: string, value: unknown): Promise<string> {
  const [{ encryption }] = await keysOf(config)
  const { CompactEncrypt } = await import('jose/jwe/compact/encrypt')
  return new CompactEncrypt(utf8(JSON.stringify([purpose, value])))
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
    .encrypt(encryption)
}

/** The sealed value, or undefined if no key opens it or it has another purpose. */
export async function unseal<T>(config: Config, purpose: string, sealed: string): Promise<T | undefined> {
  const { compactDecrypt } = await import('jose/jwe/compact/decrypt')
  const algorithms = { keyManagementAlgorithms: ['dir'], contentEncryptionAlgorithms: ['A256GCM'] }
  for (const { encryption } of await keysOf(config)) {
    const opened = await compactDecrypt(sealed, encryption, algorithms).catch(() => undefined)
    if (!opened) continue
    const [sealedFor, value] = JSON.parse(new TextDecoder().decode(opened.plaintext)) as [string, T]
    return sealedFor === purpose ? value : undefined
  }
  return undefined
}

const digestUnder = async (key: DataKey, text: string): Promise<string> =>
  base64url.encode(await hmac(key.digest, text))

export const keyedDigest = async (config: Config, text: string): Promise<string> =>
  digestUnder((await keysOf(config))[0], text)

export async function matchesDigest(config: Config, text: string, digest: string): Promise<boolean> {
  for (const key of await keysOf(config)) if (await sameSecret(await digestUnder(key, text), digest)) return true
  return false
}
