import { expect } from 'vitest'

/** What the service is configured with, and must never show. */
export function configuredSecrets({ env }) {
  const privateParts = JSON.parse(env.SIGNING_KEYS).keys.map((key) => key.d)
  const tokens = [env.ADMIN_TOKEN, env.UPSTASH_REDIS_REST_TOKEN, env.WEBHOOK_SECRET, new URL(env.DATABASE_URL).password]
  return [...tokens, ...env.DATA_KEYS.split(','), ...privateParts]
}

export const BCRYPT_HASH = /\$2[aby]\$\d\d\$/

/** No log line holds one of these, a hash, a JWT or a sealed ticket, or is other than the service's own JSON. */
export function expectCleanLogs(service, secrets = []) {
  const all = [...configuredSecrets(service), ...secrets]
  const isClean = (line) =>
    line.startsWith('{"requestId"') &&
    !all.some((secret) => line.includes(secret)) &&
    !BCRYPT_HASH.test(line) &&
    !/eyJhbGci/.test(line)
  expect(service.logs.length).toBeGreaterThan(0)
  expect(service.logs.filter((line) => !isClean(line))).toEqual([])
}
