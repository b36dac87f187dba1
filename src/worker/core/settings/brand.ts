import type { Context } from '../../platform/context.ts'
import { settingsOf } from './settings.ts'

/** Whom a message seems to come from. */
export interface Brand {
  name: string
  logo?: string
  color?: string
}

/** The name and look that the users of a domain know. */
export async function brandOf(ctx: Context, _domain: string | undefined): Promise<Brand> {
  const { stageName: name, logo, color } = (await settingsOf(ctx)).get('console/consoleConfig')
  return { name, logo, color }
}
