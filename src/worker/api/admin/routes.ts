import { Hono } from 'hono'
import * as z from 'zod'
import { listEvents } from '../../core/audit/queries.ts'
import { eventView, viewEvent } from '../../core/audit/view.ts'
import { listLocks, lockView, unlockAddress } from '../../core/lockout/locks.ts'
import { endAllSessions } from '../../core/sessions/end.ts'
import { warningView } from '../../core/users/warning-view.ts'
import { eventQuery } from '../../flows/admin/events.ts'
import { importRequest, importResult, importUsers } from '../../flows/admin/import.ts'
import { ipAddress } from '../../flows/admin/ip-address.ts'
import { resealSecrets } from '../../flows/admin/reseal.ts'
import { exportUsers } from '../../flows/admin/transfer.ts'
import { listWarnings, warningQuery } from '../../flows/admin/warnings.ts'
import { pageOf, pageQuery } from '../../platform/paging.ts'
import { limitImport } from '../http/body.ts'
import { type AppEnv, operation } from '../http/operation.ts'
import { requireAdmin, requireOperator } from './access.ts'
import { connectionRoutes } from './connections.ts'
import { deliveryRoutes } from './deliveries.ts'
import { storageRoutes } from './storage.ts'
import { thirdPartyRoutes } from './third-parties.ts'
import { userRoutes } from './users.ts'

export const routes = new Hono<AppEnv>()
  .use('/admin/*', requireAdmin)
  .route('/admin/storage', storageRoutes)
  .route('/admin/users', userRoutes)
  .route('/admin/third-parties', thirdPartyRoutes)
  .route('/admin/connections', connectionRoutes)
  .route('/admin/deliveries', deliveryRoutes)
  .get(
    '/admin/locks',
    operation({ summary: 'List the running locks', query: pageQuery, reply: pageOf(lockView) }, (ctx, { query }) =>
      listLocks(ctx, query),
    ),
  )
  .delete(
    '/admin/locks/:address',
    operation({ summary: "Lift an address's lock", params: z.object({ address: ipAddress }) }, (ctx, { params }) =>
      unlockAddress(ctx, params.address.network),
    ),
  )
  .delete('/admin/sessions', operation({ summary: "End everyone's sessions" }, endAllSessions))
  .get(
    '/admin/events',
    operation(
      { summary: 'Read the audit log', query: eventQuery, reply: pageOf(eventView) },
      async (ctx, { query }) => {
        const { items, next } = await listEvents(ctx, query)
        return { items: items.map(viewEvent), next }
      },
    ),
  )
  .get(
    '/admin/warnings',
    operation(
      { summary: 'Find the accounts that need review', query: warningQuery, reply: pageOf(warningView) },
      (ctx, { query }) => listWarnings(ctx, query),
    ),
  )
  .post(
    '/admin/import',
    limitImport,
    operation(
      { summary: 'Import a batch of users', body: importRequest, reply: z.object({ results: z.array(importResult) }) },
      async (ctx, { body }) => ({
        results: await importUsers(ctx, body),
      }),
    ),
  )
  .get(
    '/admin/export',
    requireOperator,
    operation(
      { summary: 'Export users, with hashes and secrets', query: pageQuery, reply: pageOf(z.looseObject({})) },
      (ctx, { query }) => exportUsers(ctx, query),
    ),
  )
  .post(
    '/admin/reseal',
    requireOperator,
    operation(
      {
        summary: 'Encrypt a page of secrets again, under the first data key',
        query: pageQuery,
        reply: z.object({ resealed: z.int(), next: z.string().nullable() }),
      },
      (ctx, { query }) => resealSecrets(ctx, query),
    ),
  )
