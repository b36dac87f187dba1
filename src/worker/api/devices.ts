import { Hono } from 'hono'
import * as z from 'zod'
import { deviceView, listDevices } from '../core/users/devices.ts'
import { forgetDevices } from '../flows/account/devices.ts'
import { pageOf } from '../platform/paging.ts'
import { ownBearer } from './http/credentials.ts'
import { type AppEnv, operation } from './http/operation.ts'

const auth = 'user'

export const deviceRoutes = new Hono<AppEnv>()
  .get(
    '/',
    operation({ summary: 'List the remembered devices', auth, reply: pageOf(deviceView) }, async (ctx, { c }) => ({
      items: await listDevices(ctx, (await ownBearer(c)).account),
      next: null,
    })),
  )
  .delete(
    '/',
    operation({ summary: 'Forget all remembered devices', auth }, async (ctx, { c }) =>
      forgetDevices(ctx, (await ownBearer(c)).account),
    ),
  )
  .delete(
    '/:id',
    operation(
      { summary: 'Forget one remembered device', auth, params: z.object({ id: z.string() }) },
      async (ctx, { params, c }) => forgetDevices(ctx, (await ownBearer(c)).account, params.id),
    ),
  )
