import * as z from 'zod'
import { record } from '../../core/audit/record.ts'
import type { EventDetail } from '../../core/audit/table.ts'
import { forgetAccount, forgetDeletedAccounts } from '../../core/lockout/locks.ts'
import { clientOfSubject } from '../../core/sessions/subjects.ts'
import { isRegistered } from '../../core/settings/clients.ts'
import { blankAccount } from '../../core/users/account.ts'
import { withoutFactors } from '../../core/users/factors.ts'
import { findAccount } from '../../core/users/find.ts'
import { linksOf, withLinksReset, withoutLinks } from '../../core/users/identities.ts'
import { refuseAnyKnown } from '../../core/users/password-history.ts'
import { checkNewPassword, requirePasswords } from '../../core/users/password-policy.ts'
import { type Change, deleteAccount, insertAccounts, updateAccount } from '../../core/users/store.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import * as text from '../../platform/text.ts'
import { withIdentities } from './identities.ts'
import { applyChanges, type newUser, type UserChanges } from './user-fields.ts'

export const userSearch = pageQuery.extend({
  q: z.optional(text.name).describe('The start of a name or email'),
  domain: z.optional(text.domain),
})

export async function getUser(ctx: Context, id: string): Promise<Account> {
  const account = await findAccount(ctx, { id })
  if (!account) throw new ApiError('not_found')
  return account
}

/** A change that leaves the account as it is writes nothing, and so has no event. */
async function change(
  ctx: Context,
  id: string,
  how: Change,
  detail?: EventDetail,
): Promise<{ account: Account; isChanged: boolean }> {
  let same: Account | undefined
  const unlessSame: Change = async (current) => {
    const next = await how(current)
    same = JSON.stringify(next) === JSON.stringify(current) ? current : undefined
    return same ? undefined : next
  }
  const account = (await updateAccount(ctx, await getUser(ctx, id), unlessSame, detail)) ?? same
  if (!account) throw new ApiError('not_found')
  return { account, isChanged: !same }
}

async function applyChecked(ctx: Context, account: Account, changes: UserChanges): Promise<Account> {
  const { password, name = account.name, email = account.email, domain = account.domain } = changes
  if (changes.passwordHash) await requirePasswords(ctx, { domain })
  if (password !== undefined) {
    await checkNewPassword(ctx, password, { name, email, domain })
    await refuseAnyKnown(ctx, password, { ...account, domain })
  }
  const changed = await applyChanges(ctx, account, changes)
  return (password ?? changes.passwordHash) ? withLinksReset(changed) : changed
}

export async function createUser(ctx: Context, fields: z.output<typeof newUser>): Promise<Account> {
  const service = fields.id && clientOfSubject(fields.id)
  if (service && (await isRegistered(ctx, service))) throw new ApiError('conflict')
  const unlinked = await applyChecked(ctx, await blankAccount(ctx, fields.name, fields.id), fields)
  const account = await withIdentities(ctx, unlinked, fields.identities)
  if (fields.id && !(await findAccount(ctx, { id: fields.id }))) await forgetDeletedAccounts(ctx, [fields.id])
  await insertAccounts(ctx, [account])
  return account
}

export async function changeUser(ctx: Context, id: string, changes: UserChanges): Promise<Account> {
  const { account } = await change(ctx, id, (current) => applyChecked(ctx, current, changes), {
    fields: Object.keys(changes),
  })
  // A password that an administrator sets is a reset.
  if (changes.password ?? changes.passwordHash) await forgetAccount(ctx, id, account.version - 1)
  return account
}

export async function deleteUser(ctx: Context, id: string): Promise<void> {
  await deleteAccount(ctx, await getUser(ctx, id))
  ctx.background(forgetDeletedAccounts(ctx, [id]))
}

/** Removes one factor, or all. If the rules need one, the user's next login enrols it. */
export async function removeFactors(ctx: Context, id: string, factorId?: string): Promise<void> {
  const { isChanged } = await change(ctx, id, (current) => {
    const changed = withoutFactors(current, (factor) => factorId === undefined || factor.id === factorId)
    // Removing all is the answer to a lost phone, which may have held the authenticator app as well as the number.
    if (factorId === undefined) return { ...changed, phoneVerified: false }
    return changed === current ? undefined : changed
  })
  if (isChanged) record(ctx, 'factor.removed', id, { factor: factorId ?? 'all' })
}

/** Even the last way in, since an administrator can give another. */
export async function removeIdentity(ctx: Context, id: string, linkId: string): Promise<void> {
  const link = linksOf(await getUser(ctx, id)).find((one) => one.id === linkId)
  if (!link) throw new ApiError('not_found')
  const { isChanged } = await change(ctx, id, (current) => withoutLinks(current, (one) => one.id === linkId))
  if (isChanged) record(ctx, 'identity.unlinked', id, { issuer: link.issuer, connection: link.connection })
}
