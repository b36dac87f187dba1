import { Hono } from 'hono'
import * as z from 'zod'
import { findConnection } from '../../core/connections/find.ts'
import { callbackOf } from '../../core/connections/issuer.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { type AppEnv, operation } from '../http/operation.ts'

/** What would stop a login by this connection, in the words of the log. */
async function problemOf(ctx: Context, id: string): Promise<string | null> {
  try {
    const connection = await findConnection(ctx, id)
    if (!connection) throw new ApiError('not_found')
    const { tryConnection } = await import('../../core/connections/check.ts')
    await tryConnection(ctx, connection)
    return null
  } catch (error) {
    if (error instanceof ApiError && error.detail) return error.detail
    throw error
  }
}

export const connectionRoutes = new Hono<AppEnv>().post(
  '/:connection/check',
  operation(
    {
      summary: "Try a connection's discovery, keys and credentials",
      params: z.object({ connection: z.string().max(255) }),
      reply: z.object({ callback: z.string(), problem: z.string().nullable() }),
    },
    async (ctx, { params }) => ({
      callback: callbackOf(ctx.config, params.connection),
      problem: await problemOf(ctx, params.connection),
    }),
  ),
)
