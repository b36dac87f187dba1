// The stock Worker, and the two halves of a login at a provider as routes of their own.
import stock from '../../../../src/index.ts'
import { findConnection } from '../../../../src/worker/core/connections/find.ts'
import { beginAt, finishAt } from '../../../../src/worker/core/connections/login.ts'
import { createContext } from '../../../../src/worker/platform/context.ts'
import { toApiError } from '../../../../src/worker/platform/failures.ts'

export default {
  async fetch(request, env, lifetime) {
    if (new URL(request.url).pathname !== '/probe') return stock.fetch(request, env, lifetime)
    const ctx = createContext(env, lifetime, { requestId: 'probe', language: 'en', languages: [] })
    const { id, query, ...options } = await request.json()
    try {
      const connection = await findConnection(ctx, id)
      if (query === undefined) return Response.json(await beginAt(ctx, connection, options))
      return Response.json(await finishAt(ctx, connection, new URLSearchParams(query), options))
    } catch (thrown) {
      const { code, status, detail, sentence } = toApiError(thrown)
      return Response.json({ error: code, status, detail, sentence: sentence.en })
    }
  },
}
