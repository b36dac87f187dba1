import { Hono } from 'hono'
import * as z from 'zod'
import { listSettings, readSetting } from '../../core/settings/read.ts'
import { storageKey } from '../../core/settings/storage.ts'
import { deleteSetting, writeSetting } from '../../core/settings/write.ts'
import { pageOf, pageQuery } from '../../platform/paging.ts'
import { notFound } from '../http/errors.ts'
import { type AppEnv, operation } from '../http/operation.ts'

const ROW = '/:nameSpace/:groupId/:dataId'
const row = { params: storageKey, format: 'text' } as const

export const storageRoutes = new Hono<AppEnv>()
  .on(
    'GET',
    ['/', '/:nameSpace', '/:nameSpace/:groupId'],
    operation(
      {
        summary: 'List settings',
        params: z.object(storageKey.shape).partial(),
        query: pageQuery,
        reply: pageOf(z.object({ ...storageKey.shape, dataValue: z.string() })),
      },
      (ctx, { params, query }) => listSettings(ctx, params, query),
    ),
  )
  .get(
    ROW,
    operation({ summary: 'Read a setting', ...row, reply: z.string() }, async (ctx, { params, c }) =>
      c.text((await readSetting(ctx, params)) ?? notFound()),
    ),
  )
  .put(
    ROW,
    operation({ summary: 'Write a setting', ...row, body: z.string() }, (ctx, { params, body }) =>
      writeSetting(ctx, params, body),
    ),
  )
  .delete(
    ROW,
    operation({ summary: 'Delete a setting', ...row }, (ctx, { params }) => deleteSetting(ctx, params)),
  )
