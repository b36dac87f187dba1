// An API for examples/react. docs/client.md says how to run the two.
import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { requireToken } from 'postern-sdk/verify'

const { ISSUER = 'http://localhost:8787', SITE = 'http://localhost:5173', PORT = 4000 } = process.env
const options = { issuer: ISSUER, audience: 'orders' }

const app = new Hono()
  // First, so that the page can read a refusal too.
  .use(cors({ origin: SITE, exposeHeaders: ['WWW-Authenticate'] }))
  .get('/orders', requireToken(options), (c) => c.json({ user: c.var.claims.sub, orders: ['A lantern', 'A key'] }))
  .post('/refunds', requireToken({ ...options, role: 'support', introspect: true }), (c) => c.json({ refunded: true }))

serve({ fetch: app.fetch, hostname: '127.0.0.1', port: Number(PORT) }, ({ port }) => {
  console.log(`The API is at http://localhost:${port}`)
})
