// An identity whose email has an account waits, sealed in the browser, until that account has logged in there.

import type { Identity } from '../../core/connections/identity.ts'
import { wasSpared } from '../../core/sessions/assurance.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { issueTicket, openTicket, type Ticket } from '../../platform/tickets.ts'
import { MINUTE } from '../../platform/time.ts'
import { type Arrival, ownsMailbox } from './holders.ts'
import { linkIdentity } from './links.ts'
import { findUsable } from './usable.ts'

const PURPOSE = 'link offer'

/** Long enough to reset a forgotten password first. */
export const OFFER_MS = 15 * MINUTE

interface Offer extends Ticket {
  connection: string
  identity: Identity
}

export const offerLink = (ctx: LoginContext, { connection, identity }: Arrival): Promise<string> =>
  issueTicket(ctx, PURPOSE, { connection: connection.id, identity }, ctx.now() + OFFER_MS)

/** Links what was offered, if the login that has just completed is a full one, to the account that has its email. */
export async function takeOffer(ctx: LoginContext, owner: SignedIn, sealed: string): Promise<void> {
  const { account, session } = owner
  const offer = await openTicket<Offer>(ctx, PURPOSE, sealed)
  if (!offer || !ownsMailbox(account, offer.identity) || wasSpared(session)) return
  const connection = await findUsable(ctx, offer.connection)
  if (connection?.domain === account.domain) await linkIdentity(ctx, owner, { ...offer, connection }, 'email')
}
