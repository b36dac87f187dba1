import type { Child } from 'hono/jsx'
import { notFound } from '../../../api/http/errors.ts'
import { connectionsFor, providerName } from '../../../core/connections/outlines.ts'
import { isFresh } from '../../../core/sessions/assurance.ts'
import type { SignedIn } from '../../../core/sessions/find.ts'
import { settingsOf } from '../../../core/settings/settings.ts'
import { linksOf } from '../../../core/users/identities.ts'
import type { Account } from '../../../core/users/table.ts'
import { unlinkIdentity } from '../../../flows/connections/links.ts'
import { confirmed } from '../../kit/confirm.tsx'
import { LinkItem } from '../../kit/link-item.tsx'
import { Item, Section } from '../../kit/lists.tsx'
import { useView } from '../../kit/view.ts'
import { ACCOUNT, LOGIN, redirect, type Visit, withQuery } from '../../kit/visit.ts'
import { connectionsOn, startPath } from './buttons.tsx'
import { sealIntent } from './intents.ts'

export const LINKS = `${ACCOUNT}/identities`

/** Without an `intent`, linking first asks for a new login. */
function Linked({ account, intent }: { account: Account; intent?: string }): Child {
  const view = useView()
  const { t, settings } = view
  const links = linksOf(account)
  const held = links.flatMap((link) => connectionsFor(settings, account, link).map(({ id }) => id))
  const others = connectionsOn(view).filter(({ id }) => !held.includes(id))
  const linkTo = (id: string): string =>
    intent ? withQuery(startPath(id), { intent }) : withQuery(LOGIN, { next: ACCOUNT, notice: 'confirm' })
  return (
    links.length + others.length > 0 && (
      <Section title={t('connection.linked')} lead={t('connection.linkedLead')}>
        <ul class="rows">
          {links.map((link) => (
            <LinkItem account={account} link={link}>
              <a class="button small" href={`${LINKS}/${link.id}/remove`}>
                {t('connection.unlink')}
              </a>
            </LinkItem>
          ))}
          {others.map(({ id, name }) => (
            <Item icon="federated" title={<bdi>{name}</bdi>} detail={t('connection.notLinked')}>
              <a class="button small" href={linkTo(id)}>
                {t('connection.link')}
              </a>
            </Item>
          ))}
        </ul>
      </Section>
    )
  )
}

/** The account page's list of identities, and of the connections that it could link. */
export async function linkedSection(visit: Visit, { account, session }: SignedIn): Promise<Child> {
  const intent = isFresh(visit.ctx, session) ? await sealIntent(visit, { session: session.id }) : undefined
  return <Linked account={account} intent={intent} />
}

export async function unlink(visit: Visit, owner: SignedIn): Promise<Response> {
  const { c, ctx, t } = visit
  const link = linksOf(owner.account).find(({ id }) => id === c.req.param('id')) ?? notFound()
  const name = <bdi>{providerName(await settingsOf(ctx), owner.account, link)}</bdi>
  const question = { title: t('connection.unlinkTitle'), lead: t('connection.unlinkLead', { name }) }
  return confirmed(visit, { ...question, verb: t('connection.unlink'), back: ACCOUNT }, async () => {
    await unlinkIdentity(ctx, owner, link.id)
    return redirect(visit, ACCOUNT, 'removed')
  })
}
