import * as base64url from 'jose/base64url'

const encoder = new TextEncoder()

export const utf8 = (text: string): Uint8Array<ArrayBuffer> => encoder.encode(text)

export const hex = (bytes: Uint8Array): string => Array.from(bytes, (b) => b.toString(16).padStart(2, '0')).join('')

export const randomBytes = (length: number): Uint8Array<ArrayBuffer> => crypto.getRandomValues(new Uint8Array(length))

export const randomId = (bytes = 16): string => base64url.encode(randomBytes(bytes))

export const sha256 = async (text: string): Promise<Uint8Array<ArrayBuffer>> =>
  new Uint8Array(await crypto.subtle.digest('SHA-256', utf8(text)))

/** 128 bits of a text's SHA-256, in 22 characters. */
export const fingerprint = async (text: string): Promise<string> => base64url.encode((await sha256(text)).slice(0, 16))

export async function hmac(
  secret: Uint8Array<ArrayBuffer>,
  text: string,
  hash = 'SHA-256',
): Promise<Uint8Array<ArrayBuffer>> {
  const key = await crypto.subtle.importKey('raw', secret, { name: 'HMAC', hash }, false, ['sign'])
  return new Uint8Array(await crypto.subtle.sign('HMAC', key, utf8(text)))
}

interface WorkersCrypto extends SubtleCrypto {
  timingSafeEqual(a: Uint8Array, b: Uint8Array): boolean
}

/** Compares in constant time. Hashing first gives both sides the one length that the runtime demands. */
export const sameSecret = async (a: string, b: string): Promise<boolean> =>
  (crypto.subtle as WorkersCrypto).timingSafeEqual(await sha256(a), await sha256(b))
