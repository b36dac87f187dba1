import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { oncePer } from '../../platform/memo.ts'
import { fold } from '../../platform/text.ts'
import { BUCKETS, bucketOf, DOMAINS, type Part, partHaving } from '../settings/parts.ts'
import { Settings, settingsIn } from '../settings/settings.ts'
import type { Texts } from '../settings/storage.ts'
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

const partName = (bucket: number): string => `${DOMAINS}@${bucket}`

/** Cuts the rows down to their claims, and sorts those into buckets by email domain. */
function divide(texts: Texts): Map<string, Texts> {
  const buckets = Map.groupBy([...claimsIn(new Settings(texts)).values()].flat(), ({ host }) => bucketOf(host))
  const rowsIn = (bucket: number): Texts => {
    const byRow = [...Map.groupBy(buckets.get(bucket) ?? [], ({ domain }) => `${DOMAINS}/${domain}`)]
    return Object.fromEntries(
      byRow.map(([name, own]) => [name, JSON.stringify({ emailDomains: own.map(({ host }) => host) })]),
    )
  }
  return new Map(Array.from({ length: BUCKETS }, (_, bucket) => [partName(bucket), rowsIn(bucket)]))
}

/** MySQL has no index of email domains, so one read fills every bucket. */
const partClaiming = (host: string): Part => ({
  ...partHaving(DOMAINS, 'emailDomains'),
  name: partName(bucketOf(host)),
  divide,
})

/** The domain whose `emailDomains` has this email's. A subdomain is another email domain. */
export async function domainOfEmail(ctx: Context, email: string | null | undefined): Promise<string | undefined> {
  const [, host] = /^[^@]+@([^@]+)$/.exec(fold(email ?? '')) ?? []
  if (!host) return undefined
  const key = hostKey(host)
  const found = claimsIn(await settingsIn(ctx, partClaiming(key))).get(key)
  const [domain, rival] = new Set(found?.map((claim) => claim.domain))
  if (rival)
    throw new ApiError('misconfigured', { detail: `the domains ${domain} and ${rival} claim one email domain` })
  return domain
}
