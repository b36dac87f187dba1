import { and, eq, lt, lte, sql } from 'drizzle-orm'
import type { Context } from '../../platform/context.ts'
import type { Transaction } from '../../platform/database.ts'
import { DAY, HOUR, SECOND } from '../../platform/time.ts'
import { type Delivery, deliveries, type Letter } from './table.ts'

const RETRY_FOR_MS = 3 * DAY
const KEEP_MS = 14 * DAY

/** Longer than an attempt. If the Worker stops during one, the delivery is due again after this. */
const LEASE_MS = 20 * SECOND

/** 5 s after the first attempt, and three times as long after each further one. */
const pauseAfter = (attempts: number): number => Math.min(5 * SECOND * 3 ** (attempts - 1), 6 * HOUR)

/** How an attempt ended. */
export interface Outcome {
  /** `silent` is no answer in time. `refused` is a failure that a further attempt would not change. */
  verdict: 'delivered' | 'failed' | 'silent' | 'refused'
  result: string
}

/** A letter whose id is already there is not stored twice. */
export async function enqueue(ctx: Context, tx: Transaction, letters: Letter[]): Promise<Delivery[]> {
  const now = ctx.now()
  const fresh = { state: 'pending', attempts: 0, result: null, createdAt: now, triedAt: null, dueAt: now } as const
  const rows = letters.map((letter) => ({ ...letter, ...fresh }))
  await tx
    .insert(deliveries)
    .values(rows)
    .onDuplicateKeyUpdate({ set: { id: sql`id` } })
  return rows
}

const at = (id: string, attempts: number) => and(eq(deliveries.id, id), eq(deliveries.attempts, attempts))

/** Takes the next attempt at a delivery. Of several runs that read the same row, one gets it. */
export async function takeAttempt(ctx: Context, delivery: Delivery): Promise<Delivery | undefined> {
  const taken = { attempts: delivery.attempts + 1, triedAt: ctx.now(), dueAt: ctx.now() + LEASE_MS }
  const { rowsAffected } = await ctx.db
    .update(deliveries)
    .set(taken)
    .where(and(at(delivery.id, delivery.attempts), eq(deliveries.state, 'pending')))
  return rowsAffected === 1 ? { ...delivery, ...taken } : undefined
}

export async function settleAttempt(ctx: Context, delivery: Delivery, { verdict, result }: Outcome): Promise<void> {
  const { id, attempts, createdAt } = delivery
  const isLast = verdict === 'refused' || ctx.now() - createdAt >= RETRY_FOR_MS
  const state = verdict === 'delivered' ? verdict : isLast ? 'failed' : 'pending'
  const dueAt = state === 'pending' ? ctx.now() + pauseAfter(attempts) : null
  await ctx.db.update(deliveries).set({ state, result, dueAt }).where(at(id, attempts))
}

/** What is due, longest first. Each endpoint has an equal share of `total`, so that no backlog hides another's. */
export async function findDue(ctx: Context, total: number): Promise<Delivery[]> {
  const isDue = lte(deliveries.dueAt, ctx.now())
  const endpoints = await ctx.db.selectDistinct({ endpoint: deliveries.endpoint }).from(deliveries).where(isDue)
  const due: Delivery[] = []
  for (const { endpoint } of endpoints) {
    const rows = await ctx.db
      .select()
      .from(deliveries)
      .where(and(eq(deliveries.state, 'pending'), eq(deliveries.endpoint, endpoint), isDue))
      .orderBy(deliveries.dueAt)
      .limit(Math.ceil(total / endpoints.length))
    due.push(...rows)
  }
  return due
}

/** Deletes one batch of old deliveries, and gives their number. */
export async function pruneDeliveries(ctx: Context, batch: number): Promise<number> {
  const old = lt(deliveries.createdAt, ctx.now() - KEEP_MS)
  return (await ctx.db.delete(deliveries).where(old).orderBy(deliveries.createdAt).limit(batch)).rowsAffected
}
