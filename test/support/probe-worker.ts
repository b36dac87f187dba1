// A small Worker for testing the harness itself.
import { Client } from '@planetscale/database'
import { Redis } from '@upstash/redis/cloudflare'

export default {
  async fetch(request, env) {
    const redis = new Redis({ url: env.UPSTASH_REDIS_REST_URL, token: env.UPSTASH_REDIS_REST_TOKEN, retry: false })
    const stores = await Promise.all([
      new Client({ url: env.DATABASE_URL }).execute("SELECT 'a' AS one").then(({ rows }) => rows, String),
      redis.incr('visits').catch(() => 'failed'),
    ])
    const address = request.headers.get('cf-connecting-ip')
    return Response.json({
      stores,
      address,
      times: [Date.now(), Date.parse(new Date().toISOString())],
      issuer: env.ISSUER,
    })
  },
  scheduled: () => console.log('cron ran'),
}
