import type { JWK } from 'jose'
import { generateSigningKeys, randomSecret } from '../../local/secrets.ts'
import { CliError } from '../errors.ts'

/** A signing key, with when a rotation added it and when it began to sign, in ms. The Worker ignores both. */
type SigningKey = JWK & { addedAt?: number; promotedAt?: number }

/**
 * `SIGNING_KEYS` and `DATA_KEYS`, parsed. They rotate together, so the public JWKS shows which step a deployment has
 * reached for the data keys too, which nothing may reveal.
 */
export interface Keys {
  signing: SigningKey[]
  data: string[]
}

export type Stage = { name: 'settled' } | { name: 'added' | 'promoted'; since: number }

export function parseKeys(variables: Record<string, string | undefined>): Keys {
  return { signing: JSON.parse(variables.SIGNING_KEYS ?? '').keys, data: (variables.DATA_KEYS ?? '').split(',') }
}

export function formatKeys({ signing, data }: Keys): Record<string, string> {
  return { SIGNING_KEYS: JSON.stringify({ keys: signing }), DATA_KEYS: data.join(',') }
}

export function stageOf({ signing }: Keys): Stage {
  const { addedAt, promotedAt } = signing.find(isNew) ?? {}
  if (addedAt === undefined) return { name: 'settled' }
  return promotedAt === undefined ? { name: 'added', since: addedAt } : { name: 'promoted', since: promotedAt }
}

/** New keys go last: published and readable everywhere, and used for nothing yet. */
export async function addKeys(keys: Keys, now: number): Promise<Keys> {
  const added = (await generateSigningKeys()).map((key) => ({ ...key, addedAt: now }))
  const signing = [...keys.signing, ...added]
  if (JSON.stringify({ keys: signing }).length > 5120) {
    throw new CliError('SIGNING_KEYS would pass the 5 KB that a Worker secret holds. Remove the keys that do not sign.')
  }
  return { signing, data: [...keys.data, randomSecret()] }
}

/** The new keys go first, and so sign and encrypt. The old ones still verify and decrypt. */
export function promoteKeys({ signing, data }: Keys, now: number): Keys {
  const promoted = signing.filter(isNew).map((key) => ({ ...key, promotedAt: now }))
  return {
    signing: [...promoted, ...signing.filter((key) => !isNew(key))],
    data: [...data.slice(-1), ...data.slice(0, -1)],
  }
}

export function retireKeys({ signing, data }: Keys): Keys {
  return { signing: signing.filter(isNew).map(({ addedAt, promotedAt, ...key }) => key), data: data.slice(0, 1) }
}

/** Whether a published JWKS holds exactly these keys, in this order. */
export function isPublished({ signing }: Keys, published: JWK[]): boolean {
  const publicParts = (keys: JWK[]): string => keys.map(({ x, n }) => x ?? n).join()
  return publicParts(signing) === publicParts(published)
}

function isNew(key: SigningKey): boolean {
  return key.addedAt !== undefined
}
