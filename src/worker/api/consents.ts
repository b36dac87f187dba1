import { Hono } from 'hono'
import * as z from 'zod'
import { consentView, listConsents, withdrawConsent } from '../flows/account/consents.ts'
import { pageOf, pageQuery } from '../platform/paging.ts'
import { ownBearer } from './http/credentials.ts'
import { type AppEnv, operation } from './http/operation.ts'

export const consentRoutes = new Hono<AppEnv>()
  .get(
    '/',
    operation(
      { summary: 'List what third parties are allowed', auth: 'user', query: pageQuery, reply: pageOf(consentView) },
      async (ctx, { query, c }) => listConsents(ctx, await ownBearer(c), query),
    ),
  )
  .delete(
    '/:id',
    operation(
      { summary: 'Withdraw a consent, and end its sessions', auth: 'user', params: z.object({ id: z.string() }) },
      async (ctx, { params, c }) => withdrawConsent(ctx, await ownBearer(c), params.id),
    ),
  )
