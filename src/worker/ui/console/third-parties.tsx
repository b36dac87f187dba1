import { getThirdParty, removeThirdParty, viewThirdParties } from '../../flows/admin/third-parties.ts'
import { parse } from '../../platform/errors.ts'
import { pageQuery } from '../../platform/paging.ts'
import { confirmed } from '../kit/confirm.tsx'
import { Day } from '../kit/lists.tsx'
import { show } from '../kit/page.tsx'
import { redirect, type Visit, withQuery } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Shell } from './shell.tsx'
import { Table } from './table.tsx'

export const THIRD_PARTIES = `${CONSOLE}/third-parties`

export async function thirdParties(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const page = await viewThirdParties(ctx, parse(pageQuery, query))
  return show(
    visit,
    <Shell title={t('thirdParty.title')}>
      <div class="card">
        <Table
          page={page}
          columns={[
            [t('thirdParty.name'), ({ id, name }) => [<bdi>{name}</bdi>, <small>{id}</small>]],
            [t('thirdParty.redirectUris'), ({ redirectUris }) => redirectUris.map((uri) => <small>{uri}</small>)],
            [t('thirdParty.keptUntil'), ({ expiresAt }) => <Day iso={expiresAt} />],
            [
              t('action.delete'),
              ({ id }) => <a href={withQuery(`${THIRD_PARTIES}/delete`, { id })}>{t('action.delete')}</a>,
            ],
          ]}
        />
      </div>
    </Shell>,
  )
}

export async function deleteThirdParty(visit: Visit): Promise<Response> {
  const { ctx, t, query } = visit
  const { id, name } = await getThirdParty(ctx, query.id ?? '')
  const lead = t('thirdParty.deleteLead', { name: <bdi>{name}</bdi> })
  const question = { title: t('thirdParty.deleteTitle'), lead, verb: t('action.delete'), back: THIRD_PARTIES }
  return confirmed(visit, question, async () => {
    await removeThirdParty(ctx, id)
    return redirect(visit, THIRD_PARTIES, 'removed')
  })
}
