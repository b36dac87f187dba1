import { nearestKnownKey } from '../worker/core/settings/unknown-key.ts'
import type { WarningView } from '../worker/core/users/warning-view.ts'
import type { Page } from '../worker/platform/paging.ts'
import { list } from './admin-api.ts'
import type { Service } from './service.ts'

export function unknownKeyWarning(key: string): string | undefined {
  const nearest = nearestKnownKey(key)
  return nearest && `Postern does not read ${key}. Did you mean ${nearest}?`
}

const urgency = ({ signs }: WarningView): number => signs.length + (signs.includes('admin') ? 2 : 0)

/** The accounts that a check warns of: administrators first, and then those that someone has changed. */
export async function findWarnings(service: Service, query: Parameters<typeof list>[2]): Promise<Page<WarningView>> {
  const { items, next } = await list<WarningView>(service, '/admin/warnings', query)
  return { items: items.toSorted((a, b) => urgency(b) - urgency(a)), next }
}

/** The warnings about one account. They are advice, so a service that cannot give them fails no command. */
export async function warningsAbout(service: Service, user: string, check?: string): Promise<string[]> {
  const page = await findWarnings(service, { user, check }).catch(() => undefined)
  return page?.items.flatMap(({ causes }) => causes) ?? []
}
