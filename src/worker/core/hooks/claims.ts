import { type Context, log } from '../../platform/context.ts'
import { utf8 } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { isFreeClaim } from '../settings/claims.ts'
import type { Client } from '../settings/clients.ts'
import type { Account } from '../users/table.ts'
import { viewForAdmin } from '../users/view.ts'
import { type LoginSubject, runClaims } from './run.ts'

type Claims = Record<string, unknown>

/** Room for all of an account's metadata, in a token that still fits a header of 8 KiB. */
const MAX_BYTES = 4500

const step = (parent: unknown, key: string): unknown =>
  typeof parent === 'object' && parent !== null && !Array.isArray(parent) && Object.hasOwn(parent, key)
    ? (parent as Claims)[key]
    : undefined

/** The claims that the client's row names, on top of others. One whose source is empty is undefined. */
export function withClientClaims(others: Claims, account: Account, { claims = {} }: Client): Claims {
  const user = viewForAdmin(account)
  const named = Object.entries(claims).map(([name, from]) => [name, from.split('.').reduce(step, user) ?? undefined])
  return Object.fromEntries([...Object.entries(others).filter(([name]) => isFreeClaim(name)), ...named])
}

/** What the `claims` hook and the client's row add to a user's tokens. */
export async function gatherClaims(ctx: Context, subject: LoginSubject, client: Client): Promise<Claims> {
  const fromHook = ctx.hooks?.claims ? await runClaims(ctx, subject) : {}
  const dropped = Object.keys(fromHook).filter((name) => !isFreeClaim(name)).length
  if (dropped > 0) log({ requestId: ctx.requestId, warning: `the claims hook gave ${dropped} that it may not set` })
  const claims = withClientClaims(fromHook, subject.account, client)
  if (utf8(JSON.stringify(claims)).length <= MAX_BYTES) return claims
  throw new ApiError('unavailable', { detail: `the added claims of ${client.id} have over ${MAX_BYTES} bytes` })
}
