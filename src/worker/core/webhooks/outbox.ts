import type { Context } from '../../platform/context.ts'
import { isDeadlock, type Transaction } from '../../platform/database.ts'
import type { Letter } from './table.ts'

/** Part of a transaction. What it puts in `outbox` is sent if, and only if, the transaction commits. */
export type Step<T = void> = (tx: Transaction, outbox: Letter[]) => Promise<T>

/**
 * Runs a transaction that also stores its deliveries, and makes their first attempts after the reply. A deadlock has
 * undone everything, so it is safe to run again.
 */
export async function transact<T>(ctx: Context, work: Step<T>, retries = 3): Promise<T> {
  const outbox: Letter[] = []
  try {
    const [result, stored] = await ctx.db.transaction(async (tx) => {
      const result = await work(tx, outbox)
      const stored = outbox.length > 0 && (await (await import('./queue.ts')).enqueue(ctx, tx, outbox))
      return [result, stored] as const
    })
    if (stored) ctx.background(import('./send.ts').then(({ sendAtOnce }) => sendAtOnce(ctx, stored)))
    return result
  } catch (error) {
    if (isDeadlock(error) && retries > 0) return transact(ctx, work, retries - 1)
    throw error
  }
}
