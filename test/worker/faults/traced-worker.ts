// The stock Worker. A request with `x-trace` passes that header on to each of its store calls, so that a test can tell
// the calls of concurrent requests apart, and is answered only once its background work is done.
import { AsyncLocalStorage } from 'node:async_hooks'
import worker from '../../../src/index.ts'

const traces = new AsyncLocalStorage()
const plainFetch = globalThis.fetch

globalThis.fetch = (url, init) => {
  const headers = new Headers(init?.headers)
  if (traces.getStore()) headers.set('x-trace', traces.getStore())
  return plainFetch(url, { ...init, headers })
}

export default {
  scheduled: worker.scheduled,
  async fetch(request, env, context) {
    const trace = request.headers.get('x-trace')
    if (!trace) return worker.fetch(request, env, context)
    const work = []
    const response = await traces.run(trace, () => worker.fetch(request, env, { waitUntil: (job) => work.push(job) }))
    for (const job of work) await job
    return response
  },
}
