import * as z from 'zod/mini'
import { ApiError } from './errors.ts'
import { issuerUrl } from './issuer.ts'
import { jsonText } from './json.ts'
import { oncePer } from './memo.ts'

const httpUrl = z.url({ protocol: /^https?$/ })
const optionalUrl = z.optional(httpUrl)
const trimmed = z.string().check(z.trim())
const text = z.optional(trimmed)
const secret = trimmed.check(z.minLength(32))
const whole = (min: number, max: number, fallback: number) =>
  z._default(z.coerce.number().check(z.int(), z.gte(min), z.lte(max)), fallback)

const anyKey = { d: z.string(), kid: z.optional(z.string().check(z.minLength(1))) }
const signingKey = z.discriminatedUnion('kty', [
  z.looseObject({
    kty: z.literal('EC'),
    alg: z._default(z.literal('ES256'), 'ES256'),
    crv: z.literal('P-256'),
    ...anyKey,
  }),
  z.looseObject({ kty: z.literal('RSA'), alg: z._default(z.literal('RS256'), 'RS256'), ...anyKey }),
])
const signingKeys = jsonText(z.object({ keys: z.array(signingKey) })).check(
  z.refine(({ keys }) => keys.some((key) => key.alg === 'ES256'), 'needs an ES256 key'),
)

const commaList = z.pipe(
  z.string(),
  z.transform((list) => list.split(',')),
)

const afterPrefix = z.pipe(
  z.string().check(z.startsWith('whsec_')),
  z.transform((value) => value.slice('whsec_'.length)),
)

export const variables = z.object({
  DATABASE_URL: z.url({ protocol: /^(mysql|https?)$/ }),
  UPSTASH_REDIS_REST_URL: httpUrl,
  UPSTASH_REDIS_REST_TOKEN: trimmed,
  ISSUER: issuerUrl,
  SIGNING_KEYS: signingKeys,
  DATA_KEYS: z.pipe(commaList, z.array(secret)),
  ADMIN_TOKEN: secret,
  BCRYPT_COST: whole(4, 16, 10),
  CACHE_SECONDS: whole(1, 86_400, 300),
  EVENT_RETENTION_DAYS: whole(1, 3650, 90),

  SMS_PROVIDER: z.optional(z.enum(['twilio', 'aliyun', 'webhook'])),
  EMAIL_PROVIDER: z.optional(z.enum(['resend', 'webhook'])),
  WEBHOOK_URL: optionalUrl,
  WEBHOOK_SECRET: z.optional(z.pipe(afterPrefix, z.base64().check(z.minLength(32), z.maxLength(88)))),
  TWILIO_ACCOUNT_SID: text,
  TWILIO_AUTH_TOKEN: text,
  TWILIO_FROM: text,
  TWILIO_URL: z._default(httpUrl, 'https://api.twilio.com'),
  ALIYUN_ACCESS_KEY_ID: text,
  ALIYUN_ACCESS_KEY_SECRET: text,
  ALIYUN_SIGN_NAME: text,
  ALIYUN_TEMPLATE_CODE: text,
  ALIYUN_NOTICE_TEMPLATE_CODE: text,
  ALIYUN_INTERNATIONAL_TEMPLATE_CODE: text,
  ALIYUN_INTERNATIONAL_NOTICE_TEMPLATE_CODE: text,
  ALIYUN_SITE: z._default(z.enum(['china', 'international']), 'china'),
  ALIYUN_SENDER_ID: text,
  ALIYUN_URL: optionalUrl,
  RESEND_API_KEY: text,
  RESEND_URL: z._default(httpUrl, 'https://api.resend.com'),
  EMAIL_FROM: text,
  TURNSTILE_SITE_KEY: text,
  TURNSTILE_SECRET_KEY: text,
  TURNSTILE_URL: z._default(httpUrl, 'https://challenges.cloudflare.com'),
  PWNED_PASSWORDS_URL: z._default(httpUrl, 'https://api.pwnedpasswords.com'),
})

export type Config = z.output<typeof variables>
export type Env = Record<string, unknown>

export const variableNames: string[] = Object.keys(variables.shape)

const needs: Record<string, (keyof Config)[]> = {
  webhook: ['WEBHOOK_URL', 'WEBHOOK_SECRET'],
  twilio: ['TWILIO_ACCOUNT_SID', 'TWILIO_AUTH_TOKEN', 'TWILIO_FROM'],
  aliyun: ['ALIYUN_ACCESS_KEY_ID', 'ALIYUN_ACCESS_KEY_SECRET'],
  "aliyun's China site": ['ALIYUN_SIGN_NAME', 'ALIYUN_TEMPLATE_CODE'],
  resend: ['RESEND_API_KEY', 'EMAIL_FROM'],
  turnstile: ['TURNSTILE_SITE_KEY', 'TURNSTILE_SECRET_KEY'],
}

interface Fault {
  name: string
  cause: string
}

function read(env: Env): { config?: Config; faults: Fault[] } {
  const set = Object.fromEntries(variableNames.filter((name) => env[name] !== '').map((name) => [name, env[name]]))
  const { data, error } = variables.safeParse(set)
  const faults = (error?.issues ?? []).map(({ path, message }) => {
    const name = String(path[0])
    return { name, cause: set[name] === undefined ? 'is not set' : message }
  })
  const turnstile = (set.TURNSTILE_SITE_KEY ?? set.TURNSTILE_SECRET_KEY) ? 'turnstile' : undefined
  const chinaSite = set.SMS_PROVIDER === 'aliyun' && set.ALIYUN_SITE !== 'international' && "aliyun's China site"
  for (const [feature, names] of Object.entries(needs)) {
    if (![set.SMS_PROVIDER, set.EMAIL_PROVIDER, turnstile, chinaSite].includes(feature)) continue
    for (const name of names) if (!set[name]) faults.push({ name, cause: `is not set, and ${feature} needs it` })
  }
  return { config: faults.length === 0 ? data : undefined, faults }
}

/** What is missing or malformed. A cause never quotes a value. */
export const checkVariables = (env: Env): Fault[] => read(env).faults

export const readConfig = oncePer((env: Env): Config => {
  const { config, faults } = read(env)
  if (config) return config
  throw new ApiError('misconfigured', { detail: faults.map(({ name, cause }) => `${name}: ${cause}`).join('; ') })
})
