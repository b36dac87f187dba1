// Another Worker, which guards its route with postern/verify.
import { Hono } from 'hono'
import { requireToken } from '../../../src/sdk/verify/index.ts'

export default new Hono().get(
  '/orders',
  requireToken((c) => ({ issuer: c.env.POSTERN_URL, audience: 'orders', introspect: true })),
  (c) => c.json({ user: c.var.claims.sub }),
)
