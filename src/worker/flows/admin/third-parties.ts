import { record } from '../../core/audit/record.ts'
import { endClientSessions } from '../../core/sessions/end.ts'
import { deleteThirdParties, findThirdParty, listThirdParties } from '../../core/third-parties/store.ts'
import type { ThirdParty } from '../../core/third-parties/table.ts'
import type { ThirdPartyView } from '../../core/third-parties/view.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import type { Page, PageQuery } from '../../platform/paging.ts'
import { isoTime } from '../../platform/time.ts'

export async function viewThirdParties(ctx: Context, query: PageQuery): Promise<Page<ThirdPartyView>> {
  const { items, next } = await listThirdParties(ctx, query)
  const views = items.map(({ id, name, redirectUris, createdAt, expiresAt }) => {
    return { id, name, redirectUris, createdAt: isoTime(createdAt), expiresAt: isoTime(expiresAt) }
  })
  return { items: views, next }
}

export async function getThirdParty(ctx: Context, id: string): Promise<ThirdParty> {
  const party = await findThirdParty(ctx, id)
  if (!party) throw new ApiError('not_found')
  return party
}

/** Its sessions and consents go with it. It may come back, but only with each user's new consent. */
export async function removeThirdParty(ctx: Context, id: string): Promise<void> {
  await getThirdParty(ctx, id)
  await endClientSessions(ctx, id)
  await deleteThirdParties(ctx, [id])
  record(ctx, 'third_party.deleted', null, { client: id })
}
