import type { MiddlewareHandler } from 'hono'
import { type Settings, wholeSettings } from '../../core/settings/settings.ts'
import type { Config } from '../../platform/config.ts'
import { oncePer } from '../../platform/memo.ts'
import { cameUnencrypted } from '../http/https.ts'
import type { AppEnv, PublicDocument } from '../http/operation.ts'
import { countToLog, isLoggedFor } from '../http/sample.ts'
import { serve } from './document.ts'

/** A query can make any number of URLs. Those beyond this many are answered in full each time. */
const MAX_KEPT = 64

/** The last reply to each URL, with all its headers. It goes with the settings that it was made from. */
const repliesFrom = oncePer((_: Settings) => new Map<string, PublicDocument & { env: unknown; config: Config }>())

/** Answers a request for a document that needs no log line with a copy of the last reply, so that no other code runs. */
export const repeatDocuments: MiddlewareHandler<AppEnv> = async (c, next) => {
  const [{ path, url }, now] = [c.req, Date.now()]
  const settings = isLoggedFor(path, now) ? wholeSettings(now) : undefined
  if (!settings) return next()

  const replies = repliesFrom(settings)
  const last = replies.get(url)
  if (last && last.env === c.env && !cameUnencrypted(c.req, last.config)) {
    const reply = serve(c, last)
    reply.headers.set('x-request-id', crypto.randomUUID())
    countToLog(path, reply.status, now)
    return reply
  }

  await next()
  const { document, ctx } = c.var
  if (!document || replies.size >= MAX_KEPT) return
  replies.set(url, { ...document, headers: new Headers(c.res.headers), env: c.env, config: ctx.config })
}
