import * as z from 'zod'
import { recordNow } from '../../core/audit/record.ts'
import { MAX_PASSWORD_HISTORY, methodName } from '../../core/settings/policy.ts'
import { blankAccount } from '../../core/users/account.ts'
import { openSecret, PASSWORD, SMS, sealSecret } from '../../core/users/factors.ts'
import { readHash } from '../../core/users/hash-format.ts'
import { listAccounts } from '../../core/users/list.ts'
import { TEMPORARY } from '../../core/users/password-age.ts'
import type { Account, Factor } from '../../core/users/table.ts'
import { viewForAdmin } from '../../core/users/view.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import type { Context } from '../../platform/context.ts'
import { invalidField, parse } from '../../platform/errors.ts'
import type { Page, PageQuery } from '../../platform/paging.ts'
import { line } from '../../platform/text.ts'
import { isoTime } from '../../platform/time.ts'
import { withIdentities } from './identities.ts'
import { applyChanges, newUser, time } from './user-fields.ts'

function isSmall(value: unknown): boolean {
  try {
    return JSON.stringify(value).length <= 32_768
  } catch {
    return false
  }
}

const factorRecord = z.strictObject({
  id: z.string().regex(/^[\w-]{1,64}$/),
  method: methodName.check(z.refine((name) => name !== PASSWORD, 'is not a factor')),
  label: z.union([line(64), z.literal('')]),
  createdAt: time,
  data: z.unknown().default(null).refine(isSmall, 'is too large'),
  secret: z.string().max(4096).optional(),
})

/** An account as it is exported and imported. Its secrets are in the clear, so that other `DATA_KEYS` can seal them. */
export const userRecord = newUser.extend({
  createdAt: time.optional(),
  factors: z.array(factorRecord).max(100).optional(),
  passwordHistory: z
    .array(z.string().trim().refine(readHash, 'is not a bcrypt hash of cost 4 to 16'))
    .max(MAX_PASSWORD_HISTORY)
    .optional()
    .describe('The hashes of earlier passwords, the latest first'),
})

export async function fromRecord(ctx: LoginContext, fields: z.output<typeof userRecord>): Promise<Account> {
  const blank = await blankAccount(ctx, fields.name, fields.id)
  const factors: Factor[] = []
  for (const [index, given] of (fields.factors ?? []).entries()) {
    const stored = ctx.methods.get(given.method)?.stored
    const { secret, ...factor } = { ...given, ...(stored && parse(stored, given, ['factors', String(index)])) }
    factors.push({ ...factor, secret: secret === undefined ? undefined : await sealSecret(ctx, blank, secret) })
  }
  if (fields.password === '') throw invalidField('password', 'is empty')
  const smsEnrolled = fields.smsEnrolled ?? (fields.factors && factors.some(({ method }) => method === SMS))
  const createdAt = fields.createdAt ?? blank.createdAt
  const passwordHistory = fields.passwordHistory ?? null
  const account = await applyChanges(ctx, { ...blank, factors, createdAt, passwordHistory }, { ...fields, smsEnrolled })
  return withIdentities(ctx, account, fields.identities)
}

async function toRecord(ctx: Context, account: Account): Promise<z.input<typeof userRecord>> {
  const { methods: _, passwordChangedAt, ...fields } = viewForAdmin(account)
  const age = account.passwordChangedAt === TEMPORARY ? { passwordTemporary: true } : { passwordChangedAt }
  const factors = account.factors.map(async (factor) => ({
    ...factor,
    createdAt: isoTime(factor.createdAt),
    secret: factor.secret && (await openSecret(ctx, account, factor)),
  }))
  const hashes = {
    passwordHash: account.passwordHash ?? undefined,
    passwordHistory: account.passwordHistory ?? undefined,
  }
  return { ...fields, ...age, ...hashes, factors: await Promise.all(factors) }
}

/** The one way out for hashes and secrets. No page leaves before its audit event is stored. */
export async function exportUsers(ctx: Context, query: PageQuery): Promise<Page<z.input<typeof userRecord>>> {
  const { items, next } = await listAccounts(ctx, query)
  await recordNow(ctx, 'users.exported', null, { count: items.length })
  return { items: await Promise.all(items.map((account) => toRecord(ctx, account))), next }
}
