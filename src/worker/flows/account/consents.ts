import * as z from 'zod'
import { record } from '../../core/audit/record.ts'
import { endThirdPartySessions } from '../../core/sessions/end.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { consentId, consentsOf, deleteConsent, findConsent } from '../../core/third-parties/consents.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import type { Page, PageQuery } from '../../platform/paging.ts'
import { isoTime } from '../../platform/time.ts'

export const consentView = z.object({
  id: z.string(),
  clientId: z.string(),
  name: z.string().describe('What the third party calls itself'),
  redirectHost: z.string(),
  resource: z.string(),
  scopes: z.array(z.string()),
  grantedAt: z.string(),
})

export type ConsentView = z.output<typeof consentView>

export async function listConsents(ctx: Context, { account }: SignedIn, query: PageQuery): Promise<Page<ConsentView>> {
  const { items, next } = await consentsOf(ctx, account.id, query)
  const views = items.map(({ consent: { id, clientId, redirectHost, resource, scopes, grantedAt }, party }) => {
    return { id, clientId, name: party.name, redirectHost, resource, scopes, grantedAt: isoTime(grantedAt) }
  })
  return { items: views, next }
}

/** It only takes access away, so it needs no recent login. The consent goes last, so that a repeat still finds it. */
export async function withdrawConsent(ctx: Context, { account }: SignedIn, id: string): Promise<void> {
  const found = consentId.safeParse(id).success && (await findConsent(ctx, account.id, id))
  if (!found) throw new ApiError('not_found')
  const { consent } = found
  await endThirdPartySessions(ctx, consent.resource, consent)
  await deleteConsent(ctx, consent)
  record(ctx, 'consent.withdrawn', account.id, { client: consent.clientId, resource: consent.resource })
}
