import { randomBytes } from 'node:crypto'
import { readFile, rename, writeFile } from 'node:fs/promises'
import { calculateJwkThumbprint, exportJWK, generateKeyPair, type JWK } from 'jose'

export type Variables = Record<string, string>

type Secrets = Record<'SIGNING_KEYS' | 'DATA_KEYS' | 'ADMIN_TOKEN' | 'WEBHOOK_SECRET', string>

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

/** Whether a text that was read as UTF-8 is in fact UTF-16, as Windows PowerShell writes it. */
export const isUtf16 = (text: string): boolean => /^(\ufffd{2}|.?\0)/s.test(text)

/** wrangler is given the same file, so one that it might not read is refused here, with the cause. */
function faultOf(text: string): string {
  if (isUtf16(text)) return 'is saved as UTF-16. Save it as UTF-8.'
  if (/,\s*\}\s*$/.test(text)) return 'has a comma after its last value, which JSON does not allow. Remove it.'
  return 'must be a JSON object whose values are strings.'
}

/** Reads a JSON file of variables, the form that `wrangler deploy --secrets-file` takes. */
export async function readSecrets(file: string): Promise<Variables> {
  const text = await readFile(file, 'utf8')
  try {
    const entries = Object.entries(JSON.parse(text.trim()))
    if (entries.every(([, value]) => typeof value === 'string')) return Object.fromEntries(entries) as Variables
  } catch {
    // The parser's message quotes the text, which is secret.
  }
  throw new Error(`${file} ${faultOf(text)}`)
}

/** Replaces a JSON file whole or not at all, readable by its owner alone. */
export async function writePrivate(file: string, value: unknown): Promise<void> {
  // Only a new file gets the mode. The extension stays, so that `secrets*.json` in .gitignore covers one left by a crash.
  const draft = file.replace(/(\.json)?$/, `.${randomBytes(4).toString('hex')}$1`)
  await writeFile(draft, `${JSON.stringify(value, null, 2)}\n`, { flag: 'wx', mode: 0o600, flush: true })
  await rename(draft, file)
}
