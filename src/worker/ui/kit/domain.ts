import { domainOfEmail } from '../../core/domains/emails.ts'
import { lookIn } from '../../core/settings/brand.ts'
import { DOMAINS } from '../../core/settings/parts.ts'
import { type Policy, policyIn } from '../../core/settings/policy.ts'
import { type Row, rows } from '../../core/settings/rows.ts'
import { type Settings, settingsWith, unlessCorrupt } from '../../core/settings/settings.ts'
import { DEFAULT_DOMAIN, fold } from '../../platform/text.ts'
import { domainOf, type Visit } from './visit.ts'

/** The domain that a page is drawn for. */
export interface InDomain {
  domain: string
  brand: Row<'console/consoleConfig'>
  /** Throws if it is corrupt, so only a screen that needs it fails. */
  policy(): Policy
}

/** A domain that the visitor named counts before the one that their email chooses. */
export async function chosenDomain(visit: Visit): Promise<string> {
  const { ctx, domain, form, query } = visit
  const named = domain ?? fold(domainOf(visit) ?? '')
  return named || ((await domainOfEmail(ctx, form.email ?? form.name ?? query.name)) ?? DEFAULT_DOMAIN)
}

/** Never fails. During an outage it goes by `settings`, the last that were read. */
export async function domainToShow(visit: Visit, settings: Settings): Promise<InDomain> {
  const domain = await chosenDomain(visit).catch(() => DEFAULT_DOMAIN)
  const holding = await settingsWith(visit.ctx, DOMAINS, domain).catch(() => settings)
  const service = unlessCorrupt(() => settings.get('console/consoleConfig')) ?? rows['console/consoleConfig'].parse({})
  return {
    domain,
    brand: lookIn(
      service,
      unlessCorrupt(() => holding.domain(domain)),
    ),
    policy: () => policyIn(domain, settings.get('auth/policy'), holding.domain(domain)?.policy),
  }
}
