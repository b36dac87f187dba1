import { answersTo, DEFAULT_DOMAIN, domainIn, handleOf, refKey, type UserRef } from '../core/users/reference.ts'
import type { Account } from '../core/users/table.ts'
import type { Context } from '../platform/context.ts'
import { fingerprint } from '../platform/crypto.ts'
import { findUnlessLocked } from './lookup.ts'
import { type Receipt, resume, type Task } from './receipts.ts'
import type { Step } from './steps.ts'

/** Whom a request is about. Neither `account` nor `unknownName` is set if it names two users, or none. */
export interface Claimant {
  account?: Account
  unknownName?: string
  receipt?: Receipt
  /** Whose policy holds. Where a name was typed it is that name's domain, whether or not there is an account. */
  domain: string
}

/** The first round trip: the lock gate and the account, side by side. Every part of the request must name that account. */
export async function identify(
  ctx: Context,
  steps: Step[],
  receiptToken: string | null | undefined,
  task: Task,
): Promise<Claimant> {
  const refs = steps.flatMap((step) => step.refs)
  const named = (account: Account): Account | undefined =>
    refs.every((ref) => answersTo(account, ref)) ? account : undefined

  if (receiptToken) {
    const { receipt, account } = await resume(ctx, receiptToken, task)
    return { receipt, account: named(account), domain: account.domain }
  }
  const found = await findUnlessLocked(ctx, refs[0])
  const account = found && named(found)
  const domain = refs.map(domainIn).find(Boolean) ?? account?.domain ?? DEFAULT_DOMAIN
  if (found) return { account, domain }
  const [name, ...others] = new Set(await Promise.all(refs.map(unknownNameOf)))
  return { unknownName: others.length === 0 ? name : undefined, domain }
}

/** Anyone can derive a passkey's handle from an id, so the two are one name even where no account has it. */
export const unknownNameOf = async (ref: UserRef): Promise<string> =>
  fingerprint(refKey('id' in ref ? { handle: await handleOf(ref.id) } : ref))
