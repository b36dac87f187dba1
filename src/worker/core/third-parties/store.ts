import { and, eq, gt, inArray, lt, sql } from 'drizzle-orm'
import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { type Page, type PageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { DAY } from '../../platform/time.ts'
import { consents, type ThirdParty, thirdParties } from './table.ts'

/** How long a third party is kept if nobody has allowed it, and after its last session. */
const UNUSED_MS = DAY
const IDLE_MS = 90 * DAY

/** Every id that can be stored. Anything else is not worth a query. */
export const thirdPartyId = z.string().regex(/^[!-~]{1,255}$/, 'is not the id of a third party')

export async function findThirdParty(ctx: Context, id: string): Promise<ThirdParty | undefined> {
  if (!thirdPartyId.safeParse(id).success) return undefined
  const [found] = await ctx.db.select().from(thirdParties).where(eq(thirdParties.id, id))
  return found && found.expiresAt > ctx.now() ? found : undefined
}

export const findThirdParties = (ctx: Context, ids: string[]): Promise<ThirdParty[]> =>
  ctx.db.select().from(thirdParties).where(inArray(thirdParties.id, ids))

/** Stores a new third party, or a newer copy of its document. */
export async function saveThirdParty(
  ctx: Context,
  fields: Omit<ThirdParty, 'createdAt' | 'expiresAt'>,
): Promise<ThirdParty> {
  const row = { ...fields, createdAt: ctx.now(), expiresAt: ctx.now() + UNUSED_MS }
  const expiresAt = sql`greatest(${thirdParties.expiresAt}, ${row.expiresAt})`
  const { name, redirectUris, staleAt } = row
  await ctx.db
    .insert(thirdParties)
    .values(row)
    .onDuplicateKeyUpdate({ set: { name, redirectUris, staleAt, expiresAt } })
  return row
}

/** Keeps a third party well past the end of a session that it is about to get. A popular one is written once a day. */
export async function keepThirdParty(ctx: Context, { id, expiresAt }: ThirdParty, sessionEnd: number): Promise<void> {
  const until = sessionEnd + IDLE_MS
  if (expiresAt > until - DAY) return
  const isSooner = and(eq(thirdParties.id, id), lt(thirdParties.expiresAt, until))
  await ctx.db.update(thirdParties).set({ expiresAt: until }).where(isSooner)
}

/** By id, which puts the registered ones before the documents. */
export async function listThirdParties(ctx: Context, query: PageQuery): Promise<Page<ThirdParty>> {
  const rows = await ctx.db
    .select()
    .from(thirdParties)
    .where(gt(thirdParties.id, readCursor(thirdPartyId, query) ?? ''))
    .orderBy(thirdParties.id)
    .limit(query.limit + 1)
  const { items, next } = toPage(rows, query, ({ id }) => id)
  return { items: items.filter(({ expiresAt }) => expiresAt > ctx.now()), next }
}

/** Well within the rows and the time that one statement may take. */
const BATCH = 1000

/** The consents go first, so that a repeat after a failure still finds the third party. */
export async function deleteThirdParties(ctx: Context, ids: string[]): Promise<number> {
  const { rowsAffected } = await ctx.db.delete(consents).where(inArray(consents.clientId, ids)).limit(BATCH)
  if (rowsAffected === BATCH) return deleteThirdParties(ctx, ids)
  return (await ctx.db.delete(thirdParties).where(inArray(thirdParties.id, ids))).rowsAffected
}

/** Deletes one batch of expired third parties, and gives their number. */
export async function pruneThirdParties(ctx: Context, batch: number): Promise<number> {
  const { id, expiresAt } = thirdParties
  const old = await ctx.db
    .select({ id })
    .from(thirdParties)
    .where(lt(expiresAt, ctx.now()))
    .orderBy(expiresAt)
    .limit(batch)
  const ids = old.map((row) => row.id)
  return ids.length === 0 ? 0 : deleteThirdParties(ctx, ids)
}
