import type { Child } from 'hono/jsx'
import type { Outline } from '../../../core/connections/kind.ts'
import { allowedConnections } from '../../../core/connections/outlines.ts'
import { DEFAULT_DOMAIN } from '../../../core/users/reference.ts'
import { takesConnections } from '../../../flows/connections/usable.ts'
import { fold } from '../../../platform/text.ts'
import { Icon } from '../../kit/icon.tsx'
import { useView, type View } from '../../kit/view.ts'
import { domainOf, withQuery } from '../../kit/visit.ts'

export const startPath = (id: string): string => `/connections/${encodeURIComponent(id)}/start`

/** The connections on offer in a domain: by default, the one that the visitor named. */
export function connectionsOn(view: View, domain = domainOf(view)): Outline[] {
  return takesConnections(view.ctx) ? allowedConnections(view.settings, fold(domain ?? '') || DEFAULT_DOMAIN) : []
}

interface Props {
  domain?: string
  /** From `sealIntent`. Without it they log in. */
  intent?: string
  /** Whether another way in stands above. */
  divided?: boolean
}

/** Links, not forms: a page's `form-action` would stop a form at the redirect to the provider. */
export function ConnectionButtons({ domain, intent, divided }: Props): Child {
  const view = useView()
  const { t, next, query } = view
  const connections = connectionsOn(view, domain)
  return (
    connections.length > 0 && (
      <div class="stack tight">
        {divided && <div class="divider">{t('login.or')}</div>}
        {connections.map(({ id, name }) => (
          <a class="button" href={withQuery(startPath(id), { next, intent, name: query.name })}>
            <Icon name="federated" />
            <span>{t('connection.continue', { name: <bdi>{name}</bdi> })}</span>
          </a>
        ))}
      </div>
    )
  )
}
