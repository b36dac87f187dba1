import { Hono } from 'hono'
import * as z from 'zod'
import { deliveryView } from '../../core/webhooks/view.ts'
import { deliveryId, deliveryQuery, listDeliveries, resendDelivery } from '../../flows/admin/deliveries.ts'
import { pageOf } from '../../platform/paging.ts'
import { type AppEnv, operation } from '../http/operation.ts'

export const deliveryRoutes = new Hono<AppEnv>()
  .get(
    '/',
    operation(
      { summary: 'List the deliveries of events and logout tokens', query: deliveryQuery, reply: pageOf(deliveryView) },
      (ctx, { query }) => listDeliveries(ctx, query),
    ),
  )
  .post(
    '/:delivery/resend',
    operation({ summary: 'Send a delivery again', params: z.object({ delivery: deliveryId }) }, (ctx, { params }) =>
      resendDelivery(ctx, params.delivery),
    ),
  )
