import { and, eq, gt, type SQL } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import type { Step } from '../webhooks/outbox.ts'
import { type Consent, consents, type ThirdParty, thirdParties } from './table.ts'

export const consentId = z.string().regex(/^[\w-]{22}$/, 'is not the id of a consent')

export const consentIdOf = (clientId: string, resource: string): Promise<string> =>
  fingerprint(JSON.stringify([clientId, resource]))

export interface Allowed {
  consent: Consent
  party: ThirdParty
}

const one = (userId: string, id: string): SQL | undefined => and(eq(consents.userId, userId), eq(consents.id, id))

/** A consent counts only while its third party is there. */
const allowed = (ctx: Context, which: SQL | undefined) =>
  ctx.db
    .select({ consent: consents, party: thirdParties })
    .from(consents)
    .innerJoin(thirdParties, eq(thirdParties.id, consents.clientId))
    .where(and(which, gt(thirdParties.expiresAt, ctx.now())))

/** Never cached, so a withdrawal shows at once. */
export const findConsent = async (ctx: Context, userId: string, id: string): Promise<Allowed | undefined> =>
  (await allowed(ctx, one(userId, id)))[0]

export async function consentsOf(ctx: Context, userId: string, query: PageQuery): Promise<Page<Allowed>> {
  const rows = await allowed(ctx, and(eq(consents.userId, userId), gt(consents.id, readCursor(consentId, query) ?? '')))
    .orderBy(consents.id)
    .limit(query.limit + 1)
  return toPage(rows, query, ({ consent }) => consent.id)
}

/** An earlier consent keeps its stamp, and so its sessions. */
export async function saveConsent(ctx: Context, consent: Consent): Promise<void> {
  const { scopes, redirectHost, accountVersion, grantedAt } = consent
  const set = { scopes, redirectHost, accountVersion, grantedAt }
  await ctx.db.insert(consents).values(consent).onDuplicateKeyUpdate({ set })
}

export async function deleteConsent(ctx: Context, { userId, id }: Consent): Promise<void> {
  await ctx.db.delete(consents).where(one(userId, id))
}

/** Goes with the deletion of their account. */
export const deleteConsentsOf =
  (userId: string): Step =>
  async (tx) => {
    await tx.delete(consents).where(eq(consents.userId, userId))
  }

/** Whether the user has allowed this third party anything, on a page that named this host. */
export async function hasAllowedHost(ctx: Context, userId: string, clientId: string, host: string): Promise<boolean> {
  const which = and(eq(consents.userId, userId), eq(consents.clientId, clientId), eq(consents.redirectHost, host))
  return (await allowed(ctx, which).limit(1)).length > 0
}
