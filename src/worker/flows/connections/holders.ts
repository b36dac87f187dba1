import type { Identity } from '../../core/connections/identity.ts'
import type { Connection } from '../../core/connections/kind.ts'
import { findAccount, findByIdentity } from '../../core/users/find.ts'
import { isSameIdentity, linksOf, newLink } from '../../core/users/identities.ts'
import { refsIn } from '../../core/users/reference.ts'
import type { Account, Link } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { nameKey } from '../../platform/text.ts'

/** Whom a provider has logged in, and through which connection. */
export interface Arrival {
  connection: Connection
  identity: Identity
}

/** The accounts that an identity concerns. */
interface Holders {
  /** It is linked to this one. */
  linked?: Account
  /** This one has verified its email. */
  mailboxOwner?: Account
  /** Some account has its email, as a name or an address, verified or not. */
  isEmailTaken: boolean
}

const keysOf = (identity: Identity) => [identity, ...(identity.aliases ?? [])]

export const holdsIdentity = (account: Account, identity: Identity): boolean =>
  linksOf(account).some((link) => keysOf(identity).some((key) => isSameIdentity(link, key)))

export const ownsMailbox = ({ email, emailVerified }: Account, identity: Identity): boolean =>
  emailVerified && email !== null && nameKey(email) === nameKey(identity.email ?? '')

export async function holdersOf(ctx: Context, { connection: { domain }, identity }: Arrival): Promise<Holders> {
  const [mailbox] = await refsIn(ctx, { name: identity.email, domain: { id: domain } })
  const [found, named] = await Promise.all([
    findByIdentity(ctx, domain, keysOf(identity)),
    mailbox && findAccount(ctx, mailbox),
  ])
  return {
    // Another first login may have made its account between the two reads.
    linked: [found, named].find((account) => account?.domain === domain && holdsIdentity(account, identity)),
    mailboxOwner: named && ownsMailbox(named, identity) ? named : undefined,
    isEmailTaken: named !== undefined,
  }
}

export function linkFor(ctx: Context, { connection, identity }: Arrival, origin: Link['origin']): Link {
  const { issuer, subject, email } = identity
  return newLink(ctx, { issuer, subject, email, connection: connection.id, origin })
}
