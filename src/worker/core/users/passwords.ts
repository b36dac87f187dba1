import * as base64url from 'jose/base64url'
import type { Context } from '../../platform/context.ts'
import { hmac, utf8 } from '../../platform/crypto.ts'
import { composed } from '../../platform/text.ts'
import { withHash } from './account.ts'
import { loadBcrypt } from './bcrypt.ts'
import { PREHASHED, readHash } from './hash-format.ts'
import { inTurn } from './hash-queue.ts'
import { updateAccount } from './store.ts'
import type { Account } from './table.ts'

/** bcrypt reads 72 bytes. At exactly 72 it cannot see where the password ends. */
const overflows = (password: string): boolean => utf8(password).length >= 72

/** Keyed with the salt, so that a leaked SHA-256 of the password is of no use against it. */
const prehash = async (password: string, bcrypt: string): Promise<string> =>
  base64url.encode(await hmac(utf8(bcrypt.slice(7, 29)), password))

/** A hash to compare with for the work alone. */
const decoy = (cost: number): string => `$2b$${String(cost).padStart(2, '0')}$${'.'.repeat(53)}`

export async function hashPassword(ctx: Context, typed: string): Promise<string> {
  const { genSaltSync, hashSync } = await import('bcryptjs')
  const password = composed(typed)
  const salt = genSaltSync(ctx.config.BCRYPT_COST)
  const [mark, input] = overflows(password) ? [PREHASHED, await prehash(password, salt)] : ['', password]
  return mark + (await inTurn(ctx, () => hashSync(input, salt)))
}

/**
 * Does the same work whether the hash is absent, cheaper than the configured cost, right or wrong. A foreign hash takes
 * its own time on top of that, so it never answers sooner than an unknown user.
 */
export async function verifyPassword(ctx: Context, typed: string, hash: string | null): Promise<boolean> {
  const stored = readHash(hash ?? '')
  const cost = ctx.config.BCRYPT_COST
  const compare = await loadBcrypt(typed)
  const check = (input: string): boolean => {
    if (!stored) {
      compare(input, decoy(cost))
      return false
    }
    // Work doubles with each step of cost, so these hashes add up to the difference.
    for (let padding = stored.cost; padding < cost; padding++) compare(input, decoy(padding))
    return compare(input, stored.bcrypt)
  }
  const foreign = hash && !stored ? await import('./hashes/formats.ts') : undefined
  let matches = false
  // Our hashes are of the NFC form. An imported one may be of the bytes as typed.
  for (const form of new Set([composed(typed), typed])) {
    const input = stored?.prehashed ? await prehash(form, stored.bcrypt) : form
    if (await inTurn(ctx, () => check(input))) matches = true
    if (hash && (await foreign?.verifyForeign(ctx, form, hash))) matches = true
  }
  return matches
}

/**
 * Replaces a foreign or cheap hash once its password is known. Of a long input, plain bcrypt has proved only the first
 * 72 bytes; every foreign scheme reads it all.
 */
export async function upgradeHash(ctx: Context, account: Account, typed: string): Promise<void> {
  const stored = readHash(account.passwordHash ?? '')
  if (stored && (stored.cost >= ctx.config.BCRYPT_COST || [typed, composed(typed)].some(overflows))) return
  const passwordHash = await hashPassword(ctx, typed)
  await updateAccount(ctx, account, (current) =>
    current.passwordHash === account.passwordHash ? withHash(current, passwordHash) : undefined,
  )
}
