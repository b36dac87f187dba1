import type { Child } from 'hono/jsx'
import { listApis } from '../../../core/apis/find.ts'
import type { Api } from '../../../core/apis/row.ts'
import type { SignedIn } from '../../../core/sessions/find.ts'
import { type ConsentView, listConsents, withdrawConsent } from '../../../flows/account/consents.ts'
import { parse } from '../../../platform/errors.ts'
import { type Page, pageQuery } from '../../../platform/paging.ts'
import { Action } from '../../kit/controls.tsx'
import { Day, Item, Section } from '../../kit/lists.tsx'
import { requireSession } from '../../kit/session.ts'
import { useView } from '../../kit/view.ts'
import { ACCOUNT, redirect, type Visit, withQuery } from '../../kit/visit.ts'
import { scopeSentences } from '../consent.tsx'

export const WITHDRAW = `${ACCOUNT}/consents/withdraw`

function Consents({ page: { items, next }, apis }: { page: Page<ConsentView>; apis: Api[] }): Child {
  const { t } = useView()
  const item = ({ id, name, redirectHost, resource, scopes, grantedAt }: ConsentView): Child => {
    const api = apis.find((known) => known.resource === resource)
    const facts = [redirectHost, api?.name ?? resource, ...scopeSentences(t, scopes, api)]
    const detail = [facts.map((fact) => [<bdi>{fact}</bdi>, ' · ']), <Day iso={grantedAt} />]
    return (
      <Item icon="consent" title={<bdi>{name}</bdi>} detail={detail}>
        <Action to={WITHDRAW} carry={{ consent: id }}>
          {t('consent.withdraw')}
        </Action>
      </Item>
    )
  }
  return (
    <Section title={t('thirdParty.title')} lead={t('consent.listLead')}>
      <ul class="rows">{items.map(item)}</ul>
      {next && <a href={withQuery(ACCOUNT, { consents: next })}>{t('consent.more')}</a>}
    </Section>
  )
}

/** The account page's list of consents, if there are any. */
export async function consentsSection({ ctx, query }: Visit, owner: SignedIn): Promise<Child> {
  const page = await listConsents(ctx, owner, parse(pageQuery, { cursor: query.consents }))
  return page.items.length > 0 && <Consents page={page} apis={await listApis(ctx)} />
}

export async function withdraw(visit: Visit): Promise<Response> {
  await withdrawConsent(visit.ctx, await requireSession(visit), visit.form.consent ?? '')
  return redirect(visit, ACCOUNT, 'withdrawn')
}
