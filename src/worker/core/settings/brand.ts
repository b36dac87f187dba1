import type { Context } from '../../platform/context.ts'
import { DEFAULT_DOMAIN } from '../../platform/text.ts'
import type { Domain, Row } from './rows.ts'
import { findDomain, settingsOf } from './settings.ts'

/** Whom a message seems to come from. */
export interface Brand {
  name: string
  logo?: string
  color?: string
}

type Look = Row<'console/consoleConfig'>

/** The service's look, with whatever a domain has of its own. */
export function lookIn(service: Look, own: Domain | undefined): Look {
  const { name = service.stageName, logo = service.logo, color = service.color } = own ?? {}
  return { ...service, stageName: name, logo, color }
}

/** The name and look that the users of a domain know. A corrupt row has none of its own. */
export async function brandOf(ctx: Context, domain = DEFAULT_DOMAIN): Promise<Brand> {
  const [own, settings] = await Promise.all([findDomain(ctx, domain).catch(() => undefined), settingsOf(ctx)])
  const { stageName: name, logo, color } = lookIn(settings.get('console/consoleConfig'), own)
  return { name, logo, color }
}
