import type { Context } from '../../platform/context.ts'
import { nameKey } from '../../platform/text.ts'
import { allowsFirstFactor } from '../settings/policy.ts'
import { policyUnlessCorrupt } from '../settings/settings.ts'
import { isUnclaimed, raiseVersion } from './account.ts'
import { EMAIL } from './factors.ts'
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

/** Under a corrupt policy it may, so that a change errs towards ending sessions. */
export async function emailLogsIn(ctx: Context, { domain, email, emailVerified }: Account): Promise<boolean> {
  if (!email || !emailVerified) return false
  const policy = await policyUnlessCorrupt(ctx, { domain })
  return !policy || allowsFirstFactor(policy, EMAIL)
}

/** If a mailbox that could log in, or could hold an invitation, is given up, all that it began is void. */
export async function leavingMailbox(
  ctx: Context,
  before: Account,
  after: Account,
  keptSession?: string,
): Promise<Account> {
  const isSame = nameKey(after.email ?? '') === nameKey(before.email ?? '')
  if (isSame && (after.emailVerified || !before.emailVerified)) return after
  const voids = (!isSame && isUnclaimed(before)) || (await emailLogsIn(ctx, before))
  return voids ? raiseVersion(after, keptSession) : after
}
