import type { Child, PropsWithChildren } from 'hono/jsx'
import { providerName } from '../../core/connections/outlines.ts'
import type { Account, Link } from '../../core/users/table.ts'
import { isoTime } from '../../platform/time.ts'
import { Day, Item } from './lists.tsx'
import { useView } from './view.ts'

/** One of an account's identities, in a list. */
export function LinkItem({ account, link, children }: PropsWithChildren<{ account: Account; link: Link }>): Child {
  const { t, settings } = useView()
  const added = t('factor.added', { day: <Day iso={isoTime(link.createdAt)} /> })
  const title = <bdi>{providerName(settings, account, link)}</bdi>
  return (
    <Item icon="federated" title={title} detail={[<bdi>{link.email ?? link.subject}</bdi>, ' · ', added]}>
      {children}
    </Item>
  )
}
