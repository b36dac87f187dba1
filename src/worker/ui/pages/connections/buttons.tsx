import type { Child } from 'hono/jsx'
import type { Outline } from '../../../core/connections/kind.ts'
import { allowedConnections } from '../../../core/connections/outlines.ts'
import { takesConnections } from '../../../flows/connections/usable.ts'
import { Icon } from '../../kit/icon.tsx'
import { useView, type View } from '../../kit/view.ts'
import { withQuery } from '../../kit/visit.ts'

export const startPath = (id: string): string => `/connections/${encodeURIComponent(id)}/start`

/** The connections on offer in the page's domain. */
export const connectionsOn = ({ ctx, settings, domain, policy }: View): Outline[] =>
  takesConnections(ctx) ? allowedConnections(settings, domain, policy()) : []

interface Props {
  /** From `sealIntent`. Without it they log in. */
  intent?: string
  /** Whether another way in stands above. */
  divided?: boolean
}

/** Links, not forms: a page's `form-action` would stop a form at the redirect to the provider. */
export function ConnectionButtons({ intent, divided }: Props): Child {
  const view = useView()
  const { t, next, query } = view
  const connections = connectionsOn(view)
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
