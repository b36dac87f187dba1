import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { oncePer } from '../../platform/memo.ts'
import { fold } from '../../platform/text.ts'
import { DOMAINS } from '../settings/parts.ts'
import { type Settings, settingsWithAll } from '../settings/settings.ts'
import { readTyped } from '../settings/typed.ts'
import { hostKey } from './kind.ts'

/** A row that is corrupt in another field keeps its claims, so that its people are not taken for those of `default`. */
const claims = z.object({ emailDomains: z.array(z.string().catch('')) })

const claimsIn = oncePer((settings: Settings) => {
  const all = settings.ids(DOMAINS).flatMap((id) => {
    const reading = readTyped(claims, settings.text(DOMAINS, id))
    const hosts = reading.state === 'ok' ? reading.value.emailDomains.filter(Boolean) : []
    return hosts.map((host) => ({ host: hostKey(host), domain: fold(id) }))
  })
  return Map.groupBy(all, ({ host }) => host)
})

/** The domain whose `emailDomains` has this email's. A subdomain is another email domain. */
export async function domainOfEmail(ctx: Context, email: string | null | undefined): Promise<string | undefined> {
  const [, host] = /^[^@]+@([^@]+)$/.exec(fold(email ?? '')) ?? []
  if (!host) return undefined
  const found = claimsIn(await settingsWithAll(ctx, DOMAINS)).get(hostKey(host))
  const [domain, rival] = new Set(found?.map((claim) => claim.domain))
  if (rival)
    throw new ApiError('misconfigured', { detail: `the domains ${domain} and ${rival} claim one email domain` })
  return domain
}
