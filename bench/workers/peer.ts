// Better Auth, with the factors and tokens that Postern has, on the same two drivers and in its fastest form.
import { Redis } from '@upstash/redis/cloudflare'
import { compareSync, hashSync } from 'bcryptjs'
import { type BetterAuthOptions, betterAuth } from 'better-auth'
import { jwt } from 'better-auth/plugins/jwt'
import { phoneNumber } from 'better-auth/plugins/phone-number'
import { twoFactor } from 'better-auth/plugins/two-factor'
import { PlanetScaleDialect } from 'kysely-planetscale'

type Env = Record<
  'DATABASE_URL' | 'UPSTASH_REDIS_REST_URL' | 'UPSTASH_REDIS_REST_TOKEN' | 'ISSUER' | 'SECRET' | 'WEBHOOK_URL',
  string
>

const INCREMENT = `
local count = redis.call('INCR', KEYS[1])
if count == 1 then redis.call('EXPIRE', KEYS[1], ARGV[1]) end
return count`

function redisStorage(env: Env): BetterAuthOptions['secondaryStorage'] {
  const redis = new Redis({
    url: env.UPSTASH_REDIS_REST_URL,
    token: env.UPSTASH_REDIS_REST_TOKEN,
    automaticDeserialization: false,
    enableAutoPipelining: false,
    enableTelemetry: false,
  })
  return {
    get: (key) => redis.get(key),
    getAndDelete: (key) => redis.getdel(key),
    increment: (key, seconds) => redis.eval(INCREMENT, [key], [seconds]),
    set: (key, value, seconds) => redis.set(key, value, seconds ? { ex: seconds } : undefined),
    delete: async (key) => void (await redis.del(key)),
  }
}

async function sendSms(env: Env, user: object, code: string): Promise<void> {
  const to = 'phoneNumber' in user && user.phoneNumber
  await fetch(env.WEBHOOK_URL, { method: 'POST', body: JSON.stringify({ data: { to, code } }) })
}

const createAuth = (env: Env) =>
  betterAuth({
    baseURL: env.ISSUER,
    secret: env.SECRET,
    // Its joins save a round trip. Through Drizzle they become SQL that MariaDB rejects, and through Kysely they work.
    database: { type: 'mysql', dialect: new PlanetScaleDialect({ url: env.DATABASE_URL }) },
    secondaryStorage: redisStorage(env),
    rateLimit: { enabled: true, storage: 'secondary-storage' },
    emailAndPassword: {
      enabled: true,
      password: {
        hash: async (password) => hashSync(password, 10),
        verify: async ({ password, hash }) => compareSync(password, hash),
      },
    },
    plugins: [twoFactor({ otpOptions: { sendOTP: ({ user, otp }) => sendSms(env, user, otp) } }), phoneNumber(), jwt()],
    advanced: {
      // Validation would add queries to an isolate's first login.
      database: { joins: true, validateSchema: false },
      ipAddress: { ipAddressHeaders: ['cf-connecting-ip'] },
    },
    telemetry: { enabled: false },
  })

let auth: ReturnType<typeof createAuth> | undefined

export default {
  fetch(request: Request, env: Env): Promise<Response> {
    auth ??= createAuth(env)
    return auth.handler(request)
  },
}
