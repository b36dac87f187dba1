import { servesOtherDomains } from '../../core/connections/outlines.ts'
import { someDomainRows } from '../../core/domains/choice.ts'
import { domainOfEmail } from '../../core/domains/emails.ts'
import { lookIn } from '../../core/settings/brand.ts'
import { DOMAINS } from '../../core/settings/parts.ts'
import { type Policy, policyIn } from '../../core/settings/policy.ts'
import { type Row, rows } from '../../core/settings/rows.ts'
import { type Settings, settingsWith, unlessCorrupt } from '../../core/settings/settings.ts'
import type { Context } from '../../platform/context.ts'
import { DEFAULT_DOMAIN, fold } from '../../platform/text.ts'
import { domainOf, type Visit } from './visit.ts'

/** The domain that a page is drawn for. */
export interface InDomain {
  domain: string
  brand: Row<'console/consoleConfig'>
  /** Whether a name may lead to a domain that has other ways in. */
  mayLeadOn: boolean
  /** Throws if it is corrupt, so only a screen that needs it fails. */
  policy(): Policy
}

/** A domain that the visitor named counts before the one that their email chooses. */
export async function chosenDomain(visit: Visit): Promise<string> {
  const { ctx, domain, form, query } = visit
  const named = domain ?? fold(domainOf(visit) ?? '')
  return named || ((await domainOfEmail(ctx, form.email ?? form.name ?? query.name)) ?? DEFAULT_DOMAIN)
}

/** The domain as a form or a link must name it: not at all, if the name alone leads there. */
export async function domainToName(
  ctx: Context,
  { domain }: { domain: string },
  name: string | undefined,
): Promise<string | undefined> {
  return domain === DEFAULT_DOMAIN && !(await domainOfEmail(ctx, name)) ? undefined : domain
}

/** Never fails. During an outage it goes by `settings`, the last that were read. */
export async function domainToShow(visit: Visit, settings: Settings): Promise<InDomain> {
  const domain = await chosenDomain(visit).catch(() => DEFAULT_DOMAIN)
  const [holding, ids] = await Promise.all([
    settingsWith(visit.ctx, DOMAINS, domain).catch(() => settings),
    someDomainRows(visit.ctx).catch(() => []),
  ])
  const service = unlessCorrupt(() => settings.get('console/consoleConfig')) ?? rows['console/consoleConfig'].parse({})
  return {
    domain,
    mayLeadOn: ids.some((id) => fold(id) !== DEFAULT_DOMAIN) || servesOtherDomains(settings),
    brand: lookIn(
      service,
      unlessCorrupt(() => holding.domain(domain)),
    ),
    policy: () => policyIn(domain, settings.get('auth/policy'), holding.domain(domain)?.policy),
  }
}
