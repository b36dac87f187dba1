import { type Handler, type Reply, serve } from '../../src/local/http.ts'

export interface StoreCall {
  store: 'mysql' | 'redis'
  /** The SQL, or the Redis command's words joined by spaces (one command a line, in a pipeline). */
  text: string
  /** The request's JSON, parsed. */
  body: unknown
  headers: Record<string, string>
}

/**
 * Sees a store call on its way from the Worker.
 *
 * - To pass it on, `return forward()`; record or wait first as you like.
 * - To fail it, throw: the connection drops. To lose the reply, `await forward()` and then throw.
 * - To hang, return a promise that never settles.
 * - To answer in the store's place, return `{ status, body }` (a body that is not text goes as JSON) or a Response.
 */
export type Interceptor = (call: StoreCall, forward: () => Promise<Reply>) => unknown

/** Puts a proxy in front of each gateway, for one Worker, and returns the variables that lead through them. */
export async function interceptableStores(cleanup: AsyncDisposableStack, database, redis) {
  let interceptors: Interceptor[] = []

  async function proxy(store: StoreCall['store'], gateway: Handler, url: string) {
    const server = await serve(async (call) => {
      if (interceptors.length === 0) return gateway(call)
      const body = JSON.parse(call.body)
      const seen = { store, text: store === 'mysql' ? body.query : commandText(body), body, headers: call.headers }
      const through = async ([first, ...rest]: Interceptor[]) =>
        first ? toReply(await first(seen, () => through(rest))) : gateway(call)
      return through(interceptors)
    })
    return Object.assign(new URL(url), { port: cleanup.use(server).port }).href.replace(/\/$/, '')
  }

  return {
    variables: {
      ...redis.variables,
      DATABASE_URL: await proxy('mysql', database.handler, database.variables.DATABASE_URL),
      UPSTASH_REDIS_REST_URL: await proxy('redis', redis.handler, redis.variables.UPSTASH_REDIS_REST_URL),
    },
    intercept(interceptor: Interceptor) {
      interceptors = [...interceptors, interceptor]
      return () => {
        interceptors = interceptors.filter((other) => other !== interceptor)
      }
    },
  }
}

function commandText(body) {
  return Array.isArray(body[0]) ? body.map(commandText).join('\n') : body.join(' ')
}

async function toReply(answer): Promise<Reply> {
  if (answer instanceof Response) {
    return { status: answer.status, headers: Object.fromEntries(answer.headers), body: await answer.text() }
  }
  const { status = 200, headers = {}, body = '' } = answer
  return { status, headers, body: typeof body === 'string' ? body : JSON.stringify(body) }
}
