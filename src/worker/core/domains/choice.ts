import type { Context } from '../../platform/context.ts'
import { MINUTE } from '../../platform/time.ts'
import { DOMAINS, partOfSome } from '../settings/parts.ts'
import { settingsIn } from '../settings/settings.ts'
import { hasOtherDomains, otherDomains } from '../users/find.ts'

/** Asks MySQL, once a minute at most, whether any account is outside `default`. During an outage there may be one. */
export async function learnOtherDomains(ctx: Context): Promise<void> {
  const known = otherDomains(ctx.config)
  if (known.freshUntil > ctx.now()) return
  known.freshUntil = ctx.now() + MINUTE
  known.exist = await hasOtherDomains(ctx).catch(() => true)
}

/** The ids of some domains that have a row: of two at least, if there are that many. */
export const someDomainRows = async (ctx: Context): Promise<string[]> =>
  (await settingsIn(ctx, partOfSome(DOMAINS, 2))).ids(DOMAINS)
