import type { Context } from '../../platform/context.ts'
import { userEvents } from '../audit/record.ts'
import type { EventDetail } from '../audit/table.ts'
import { tellOfVoided } from '../sessions/logouts.ts'
import { logoutUris, webhooksFor } from '../webhooks/listeners.ts'
import type { Step } from '../webhooks/outbox.ts'
import type { Account } from './table.ts'

/** The fields that an administrator would see changed, if a webhook asks to know. */
async function noticeable(ctx: Context, before: Account, after: Account): Promise<EventDetail | undefined> {
  if ((await webhooksFor(ctx, 'user.changed')).length === 0) return undefined
  const { viewForAdmin } = await import('./view.ts')
  const old: Record<string, unknown> = viewForAdmin(before)
  const fields = Object.entries(viewForAdmin(after)).flatMap(([field, value]) =>
    JSON.stringify(value) === JSON.stringify(old[field]) ? [] : field,
  )
  return fields.length > 0 ? { fields } : undefined
}

async function eventOf(ctx: Context, before: Account, after: Account | null, given?: EventDetail): Promise<Step[]> {
  if (!after) return [await userEvents(ctx, 'user.deleted', [before])]
  const detail = given ?? (await noticeable(ctx, before, after))
  return detail ? [await userEvents(ctx, 'user.changed', [after], detail)] : []
}

async function logoutsOf(ctx: Context, before: Account, after: Account | null): Promise<Step[]> {
  if (after && after.version === before.version && after.enabled === before.enabled) return []
  const uris = await logoutUris(ctx)
  return uris.size > 0 ? [tellOfVoided(ctx, uris, before.id, after?.enabled ? after.keptSession : null)] : []
}

async function consentsOf({ id }: Account, after: Account | null): Promise<Step[]> {
  return after ? [] : [(await import('../third-parties/consents.ts')).deleteConsentsOf(id)]
}

/** What must be stored together with a change to an account, or with its deletion if `after` is null. */
export const consequencesOf = async (
  ctx: Context,
  before: Account,
  after: Account | null,
  detail?: EventDetail,
): Promise<Step[]> => [
  ...(await eventOf(ctx, before, after, detail)),
  ...(await logoutsOf(ctx, before, after)),
  ...(await consentsOf(before, after)),
]
