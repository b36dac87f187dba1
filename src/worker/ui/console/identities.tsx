import type { Child } from 'hono/jsx'
import { notFound } from '../../api/http/errors.ts'
import { providerName } from '../../core/connections/outlines.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { linksOf } from '../../core/users/identities.ts'
import type { Account } from '../../core/users/table.ts'
import { removeIdentity } from '../../flows/admin/users.ts'
import { confirmed } from '../kit/confirm.tsx'
import { LinkItem } from '../kit/link-item.tsx'
import { Section } from '../kit/lists.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { userPath } from './user-link.tsx'

export function Identities({ account }: { account: Account }): Child {
  const { t } = useView()
  return (
    linksOf(account).length > 0 && (
      <Section title={t('connection.linked')}>
        <ul class="rows">
          {linksOf(account).map((link) => (
            <LinkItem account={account} link={link}>
              <a class="button small" href={withQuery(userPath(account.id, 'unlink'), { identity: link.id })}>
                {t('connection.unlink')}
              </a>
            </LinkItem>
          ))}
        </ul>
      </Section>
    )
  )
}

export async function unlink(visit: Visit, account: Account): Promise<Response> {
  const { ctx, t, query } = visit
  const link = linksOf(account).find(({ id }) => id === query.identity) ?? notFound()
  const name = <bdi>{providerName(await settingsOf(ctx), account, link)}</bdi>
  const question = { title: t('connection.unlinkTitle'), lead: t('connection.unlinkLead', { name }) }
  return confirmed(visit, { ...question, verb: t('connection.unlink'), back: userPath(account.id) }, async () => {
    await removeIdentity(ctx, account.id, link.id)
    return redirect(visit, userPath(account.id), 'removed')
  })
}
