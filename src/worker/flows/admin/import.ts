import * as z from 'zod'
import { record } from '../../core/audit/record.ts'
import { forgetDeletedAccounts } from '../../core/lockout/locks.ts'
import { findRivals } from '../../core/users/find.ts'
import { linksOf } from '../../core/users/identities.ts'
import { loginNamesOf } from '../../core/users/reference.ts'
import { insertAccounts } from '../../core/users/store.ts'
import type { Account } from '../../core/users/table.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { ApiError, type FieldError, parse } from '../../platform/errors.ts'
import { nameKey } from '../../platform/text.ts'
import { fromRecord, userRecord } from './transfer.ts'

/** Each costs a hash. */
const MAX_CLEAR_PASSWORDS = 20

export const importRequest = z.object({
  users: z
    .array(z.unknown().describe('The fields of POST /admin/users, or an item of an export'))
    .min(1)
    .max(1000)
    .refine(
      (users) =>
        users.filter((user) => (user as { password?: unknown } | null)?.password).length <= MAX_CLEAR_PASSWORDS,
      `has over ${MAX_CLEAR_PASSWORDS} passwords in clear text`,
    ),
  dryRun: z.boolean().default(false),
})

export const importResult = z.union([
  z.object({ status: z.enum(['created', 'exists']), id: z.string() }),
  z.object({ status: z.literal('failed'), cause: z.string() }),
])

type Result = z.output<typeof importResult>
type Row = { account: Account; hasId: boolean } | { cause: string }
type Holder = Pick<Account, 'id' | 'domain' | 'name' | 'email' | 'identities'>

/** A password that a user already has is taken as it is, even where the policy would refuse it as a new one. */
async function readRow(ctx: LoginContext, user: unknown): Promise<Row> {
  try {
    const fields = parse(userRecord, user)
    return { account: await fromRecord(ctx, fields), hasId: fields.id !== undefined }
  } catch (error) {
    if (!(error instanceof ApiError) || error.code !== 'invalid_request') throw error
    return {
      cause: (error.extra.fields as FieldError[]).map(({ path, cause }) => `${path || 'row'}: ${cause}`).join('; '),
    }
  }
}

/** What must be unique, each with the word for it. */
const claimsOf = (holder: Holder): [key: string, field: string][] => [
  [JSON.stringify([holder.id]), 'id'],
  ...loginNamesOf(holder).map((name, i): [string, string] => [
    JSON.stringify([holder.domain, nameKey(name)]),
    i ? 'email' : 'name',
  ]),
  ...linksOf(holder).map(({ issuer, subject }, i): [string, string] => [
    JSON.stringify([holder.domain, issuer, subject]),
    `identities.${i}`,
  ]),
]

function judge(rows: Row[], stored: Holder[]): Result[] {
  const holders = new Map(stored.flatMap((holder) => claimsOf(holder).map(([key]) => [key, holder])))
  const inBatch = new Set<string>()
  return rows.map((row): Result => {
    if ('cause' in row) return { status: 'failed', cause: row.cause }
    const { account, hasId } = row
    const claims = claimsOf(account)
    const repeated = claims.find(([key]) => inBatch.has(key))
    if (repeated) return { status: 'failed', cause: `${repeated[1]}: repeats an earlier row` }

    const [key = '', field] = claims.find(([key]) => holders.has(key)) ?? []
    const holder = holders.get(key)
    if (holder && !isSame(holder, account, hasId))
      return { status: 'failed', cause: `${field}: belongs to another account` }
    for (const [key] of claims) inBatch.add(key)
    return holder ? { status: 'exists', id: holder.id } : { status: 'created', id: account.id }
  })
}

/** The same name, and the same id or, for a row that has none, no other email. */
function isSame(holder: Holder, account: Account, hasId: boolean): boolean {
  if (holder.domain !== account.domain || nameKey(holder.name) !== nameKey(account.name)) return false
  return hasId ? holder.id === account.id : !account.email || nameKey(holder.email ?? '') === nameKey(account.email)
}

/** Adds the accounts that are new, and leaves the others as they are. So a batch is safe to send again. */
export async function importUsers(
  ctx: LoginContext,
  { users, dryRun }: z.output<typeof importRequest>,
): Promise<Result[]> {
  const rows: Row[] = []
  for (const user of users) rows.push(await readRow(ctx, user))
  const accounts = rows.map((row) => ('account' in row ? row.account : undefined))
  const givenIds = new Set(rows.flatMap((row) => ('account' in row && row.hasId ? row.account.id : [])))

  for (let round = 0; round < 5; round++) {
    const results = judge(
      rows,
      await findRivals(
        ctx,
        accounts.filter((account) => account !== undefined),
      ),
    )
    const fresh = accounts.flatMap((account, i) => (account && results[i]?.status === 'created' ? account : []))
    if (dryRun || fresh.length === 0) return results
    await forgetDeletedAccounts(
      ctx,
      fresh.map(({ id }) => id).filter((id) => givenIds.has(id)),
    )
    try {
      await insertAccounts(ctx, fresh, { imported: true })
      record(ctx, 'users.imported', null, { count: fresh.length })
      return results
    } catch (error) {
      // Another writer took a name between the look and the insert, so look again.
      if (!(error instanceof ApiError) || error.code !== 'conflict') throw error
    }
  }
  throw new ApiError('unavailable', { detail: 'an import kept meeting other writers' })
}
