import { record } from '../../core/audit/record.ts'
import { notify } from '../../core/messages/notices.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { linksOf, MAX_LINKS, withoutLinks } from '../../core/users/identities.ts'
import type { Account, Link } from '../../core/users/table.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { requireWayIn } from '../account/factors.ts'
import { changeOwn, requireFresh } from '../account/owner.ts'
import { type Arrival, holdersOf, holdsIdentity, linkFor } from './holders.ts'

/** Refuses an identity that is another account's, or whose email is. The table's key decides any race. */
export async function requireUnclaimed(ctx: Context, account: Account, arrival: Arrival): Promise<void> {
  const { linked, mailboxOwner } = await holdersOf(ctx, arrival)
  const holder = linked ?? mailboxOwner ?? account
  if (holder.id === account.id) return
  throw new ApiError('conflict', { sentence: say('error.identityTaken', { name: arrival.connection.name }) })
}

export function withLink(ctx: Context, account: Account, arrival: Arrival, origin: Link['origin']): Account {
  const { domain, name } = arrival.connection
  if (account.domain !== domain)
    throw new ApiError('forbidden', { sentence: say('error.providerNotAdmitted', { name }) })
  if (holdsIdentity(account, arrival.identity)) return account
  if (linksOf(account).length >= MAX_LINKS) throw new ApiError('conflict', { sentence: say('error.tooManyLinks') })
  return { ...account, identities: [...linksOf(account), linkFor(ctx, arrival, origin)] }
}

export async function linkIdentity(
  ctx: Context,
  owner: SignedIn,
  arrival: Arrival,
  origin: 'account' | 'email',
): Promise<void> {
  requireFresh(ctx, owner)
  const { account } = owner
  if (holdsIdentity(account, arrival.identity)) return
  await requireUnclaimed(ctx, account, arrival)
  await changeOwn(ctx, owner, (current) => withLink(ctx, current, arrival, origin))
  record(ctx, 'identity.linked', account.id, { issuer: arrival.identity.issuer, connection: arrival.connection.id })
  notify(ctx, account, 'linked')
}

/** Ends every other session. */
export async function unlinkIdentity(ctx: LoginContext, owner: SignedIn, linkId: string): Promise<void> {
  requireFresh(ctx, owner)
  const { account, session } = owner
  const link = linksOf(account).find(({ id }) => id === linkId)
  if (!link) throw new ApiError('not_found')
  await changeOwn(ctx, owner, async (current) => {
    const changed = withoutLinks(current, ({ id }) => id === linkId, session.id)
    await requireWayIn(ctx, changed, say('error.lastWayIn'))
    return changed
  })
  record(ctx, 'identity.unlinked', account.id, { issuer: link.issuer, connection: link.connection })
  notify(ctx, account, 'unlinked')
}
