import { and, desc, eq, lt, lte, or } from 'drizzle-orm'
import * as z from 'zod'
import { sendAtOnce } from '../../core/webhooks/send.ts'
import { type Delivery, deliveries } from '../../core/webhooks/table.ts'
import { DELIVERY_STATES, type DeliveryView } from '../../core/webhooks/view.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { type Page, pageQuery, readCursor, toPage } from '../../platform/paging.ts'
import { isoTime } from '../../platform/time.ts'

export const deliveryId = z.string().regex(/^[\w-]{1,32}$/, 'is not a delivery id')

export const deliveryQuery = pageQuery.extend({
  endpoint: z
    .string()
    .regex(/^(webhooks|clients)\/[\w.:-]{1,96}$/, 'must be webhooks/<id> or clients/<id>')
    .optional(),
  state: z.enum(DELIVERY_STATES).optional(),
})

const viewDelivery = ({ body: _, createdAt, triedAt, dueAt, ...delivery }: Delivery): DeliveryView => ({
  ...delivery,
  createdAt: isoTime(createdAt),
  triedAt: triedAt === null ? null : isoTime(triedAt),
  dueAt: dueAt === null ? null : isoTime(dueAt),
})

/** Newest first. */
export async function listDeliveries(ctx: Context, query: z.output<typeof deliveryQuery>): Promise<Page<DeliveryView>> {
  const { endpoint, state } = query
  const last = readCursor(z.object({ at: z.int(), id: deliveryId }), query)
  const { createdAt, id } = deliveries
  const rows = await ctx.db
    .select()
    .from(deliveries)
    .where(
      and(
        endpoint === undefined ? undefined : eq(deliveries.endpoint, endpoint),
        state && eq(deliveries.state, state),
        last && and(lte(createdAt, last.at), or(lt(createdAt, last.at), lt(id, last.id))),
      ),
    )
    .orderBy(desc(createdAt), desc(id))
    .limit(query.limit + 1)
  const { items, next } = toPage(rows, query, (row) => ({ at: row.createdAt, id: row.id }))
  return { items: items.map(viewDelivery), next }
}

/** Sends a delivery once more, in whatever state it is, under the same id. The attempt comes after the reply. */
export async function resendDelivery(ctx: Context, id: string): Promise<void> {
  await ctx.db.update(deliveries).set({ state: 'pending', dueAt: ctx.now() }).where(eq(deliveries.id, id))
  const found = await ctx.db.select().from(deliveries).where(eq(deliveries.id, id))
  if (found.length === 0) throw new ApiError('not_found')
  ctx.background(sendAtOnce(ctx, found))
}
