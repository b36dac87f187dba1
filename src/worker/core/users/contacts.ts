import type { Context } from '../../platform/context.ts'
import { nameKey } from '../../platform/text.ts'
import { spellingsOf } from './spellings.ts'
import type { Account } from './table.ts'

/** Whether a name is this email or phone number, in any spelling. */
export const spells = async (ctx: Context, name: string, contact: string | null): Promise<boolean> =>
  contact !== null && (await spellingsOf(ctx, name)).includes(nameKey(contact))

/**
 * A name that was the account's email or phone follows that contact, or else the old one would still log in and could
 * never sign up. If the contact is removed, the other one becomes the name, where there is another.
 */
export async function renamed(ctx: Context, before: Account, after: Account): Promise<Account> {
  if (after.name !== before.name) return after
  for (const kind of ['email', 'phone'] as const) {
    if (after[kind] === before[kind] || !(await spells(ctx, before.name, before[kind]))) continue
    return { ...after, name: after[kind] ?? after.email ?? after.phone ?? after.name }
  }
  return after
}
