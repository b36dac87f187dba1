// The bare app with Postern's log line and reply headers and none of its work: the least that those two can cost.
import { Hono } from 'hono'
import bare from './bare.ts'

export default new Hono()
  .use(async (c, next) => {
    await next()
    const { headers, status } = c.res
    const requestId = crypto.randomUUID()
    headers.set('x-request-id', requestId)
    headers.set('x-content-type-options', 'nosniff')
    headers.set('cache-control', 'no-store')
    const { method, path } = c.req
    console.log(JSON.stringify({ requestId, method, path, status, ms: 0, address: c.req.header('cf-connecting-ip') }))
  })
  .route('/', bare)
