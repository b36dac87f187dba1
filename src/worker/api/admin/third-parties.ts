import { Hono } from 'hono'
import * as z from 'zod'
import { thirdPartyId } from '../../core/third-parties/store.ts'
import { thirdPartyView } from '../../core/third-parties/view.ts'
import { removeThirdParty, viewThirdParties } from '../../flows/admin/third-parties.ts'
import { pageOf, pageQuery } from '../../platform/paging.ts'
import { type AppEnv, operation } from '../http/operation.ts'

export const thirdPartyRoutes = new Hono<AppEnv>()
  .get(
    '/',
    operation(
      { summary: 'List the third parties', query: pageQuery, reply: pageOf(thirdPartyView) },
      (ctx, { query }) => viewThirdParties(ctx, query),
    ),
  )
  .delete(
    '/:id',
    operation(
      { summary: 'Delete a third party, with its consents and sessions', params: z.object({ id: thirdPartyId }) },
      (ctx, { params }) => removeThirdParty(ctx, params.id),
    ),
  )
