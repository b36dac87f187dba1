import * as z from 'zod'
import type { SignedIn } from '../../core/sessions/find.ts'
import { displayName, locale } from '../../core/users/profile.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { changeOwn } from './owner.ts'

/** Any other field is refused, so that nobody believes to have set their `metadata` or `roles`. */
export const profileChange = z.strictObject({ displayName: z.nullish(displayName), locale: z.nullish(locale) })

/** Neither field is a way into the account, so this needs no recent login. */
export async function changeProfile(
  ctx: Context,
  owner: SignedIn,
  changes: z.output<typeof profileChange>,
): Promise<Account> {
  const fields = (['displayName', 'locale'] as const).filter(
    (field) => changes[field] !== undefined && changes[field] !== owner.account[field],
  )
  if (fields.length === 0) return owner.account
  const changed = Object.fromEntries(fields.map((field) => [field, changes[field]]))
  return changeOwn(ctx, owner, (current) => ({ ...current, ...changed }), { fields })
}
