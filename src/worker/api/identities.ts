import { Hono } from 'hono'
import * as z from 'zod'
import { linksOf } from '../core/users/identities.ts'
import { identityView, viewLink } from '../core/users/view.ts'
import { unlinkIdentity } from '../flows/connections/links.ts'
import { pageOf } from '../platform/paging.ts'
import { ownBearer } from './http/credentials.ts'
import { type AppEnv, operation } from './http/operation.ts'

export const identityRoutes = new Hono<AppEnv>()
  .get(
    '/',
    operation(
      { summary: 'List the linked identities', auth: 'user', reply: pageOf(identityView) },
      async (_ctx, { c }) => ({
        items: linksOf((await ownBearer(c)).account).map(viewLink),
        next: null,
      }),
    ),
  )
  .delete(
    '/:id',
    operation(
      { summary: 'Unlink an identity, and end the other sessions', auth: 'user', params: z.object({ id: z.string() }) },
      async (ctx, { params, c }) => unlinkIdentity(ctx, await ownBearer(c), params.id),
    ),
  )
