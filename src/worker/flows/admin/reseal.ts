import { record } from '../../core/audit/record.ts'
import { resealRows } from '../../core/settings/reseal.ts'
import { openSecret, sealSecret } from '../../core/users/factors.ts'
import { listAccounts } from '../../core/users/list.ts'
import { updateAccount } from '../../core/users/store.ts'
import type { Account, Factor } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import type { PageQuery } from '../../platform/paging.ts'

/**
 * Seals a page of accounts' secrets again, under the first of `DATA_KEYS`, so that the others can be dropped. The first
 * page also covers the secrets in settings.
 */
export async function resealSecrets(
  ctx: Context,
  query: PageQuery,
): Promise<{ resealed: number; next: string | null }> {
  const reseal = async (account: Account, factor: Factor): Promise<Factor> =>
    factor.secret
      ? { ...factor, secret: await sealSecret(ctx, account, await openSecret(ctx, account, factor)) }
      : factor

  const { items, next } = await listAccounts(ctx, query)
  const holders = items.filter(({ factors }) => factors.some(({ secret }) => secret))
  let resealed = 0
  try {
    if (!query.cursor) resealed += await resealRows(ctx)
    for (const account of holders) {
      const stored = await updateAccount(ctx, account, async (current) => ({
        ...current,
        factors: await Promise.all(current.factors.map((factor) => reseal(current, factor))),
      }))
      if (stored) resealed++
    }
  } finally {
    if (resealed > 0) record(ctx, 'secrets.resealed', null, { count: resealed })
  }
  return { resealed, next }
}
