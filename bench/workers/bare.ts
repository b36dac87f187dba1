import { Hono } from 'hono'

export default new Hono()
  .get('/policy', (c) => c.json({ passwordPeriod: 90, errorTimes: 5, lockTime: 5, minLength: 8 }))
  .post('/login', (c) => c.json({ error: 'address_locked' }, 429))
