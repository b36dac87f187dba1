import type { Context } from '../../platform/context.ts'
import { say } from '../../platform/sentences.ts'
import { policyFor } from '../settings/settings.ts'
import { weakPassword } from './password-policy.ts'
import { verifyPassword } from './passwords.ts'
import type { Account } from './table.ts'

/** Whether it is one of the earlier passwords that the policy bars. It tries them all, so its time does not tell. */
export async function isReused(ctx: Context, password: string, account: Account): Promise<boolean> {
  const policy = await policyFor(ctx, account)
  let reused = false
  for (const hash of account.passwordHistory?.slice(0, policy.passwordHistory) ?? []) {
    if (await verifyPassword(ctx, password, hash)) reused = true
  }
  return reused
}

/** The answer tells what a password used to be, so call it only once every factor has passed. */
export async function refuseReused(ctx: Context, password: string, account: Account): Promise<void> {
  if (await isReused(ctx, password, account)) throw weakPassword('reused', say('error.passwordReused'))
}

/** For an administrator, who may set the present password again only while the policy keeps no history. */
export async function refuseAnyKnown(ctx: Context, password: string, account: Account): Promise<void> {
  const policy = await policyFor(ctx, account)
  if (policy.passwordHistory === 0 || !account.passwordHash) return
  if (await verifyPassword(ctx, password, account.passwordHash))
    throw weakPassword('unchanged', say('error.passwordUnchanged'))
  await refuseReused(ctx, password, account)
}
