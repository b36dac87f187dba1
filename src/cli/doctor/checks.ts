import { Redis } from '@upstash/redis'
import { openDatabase, pendingMigrations } from '../../local/migrate.ts'
import { checkVariables } from '../../worker/platform/config.ts'
import { CliError } from '../errors.ts'
import { serviceAt } from '../service.ts'
import type { Variables } from '../variables.ts'
import { connections } from './connections.ts'
import type { Finding } from './finding.ts'
import { fixFor } from './fixes.ts'
import { review } from './review.ts'

const TIMEOUT_MS = 5000

/**
 * Checks all that these variables allow. A store is tried only if its variables are well formed. `elsewhere` names
 * those that the Worker is known to have, and that are not here.
 */
export async function examine(variables: Variables, elsewhere: string[] = []): Promise<Finding[]> {
  const url = variables.POSTERN_URL || variables.ISSUER
  if (variables.POSTERN_URL && !variables.DATABASE_URL && !variables.UPSTASH_REDIS_REST_URL) {
    const fix = "Pass the Worker's variables with --secrets to check them, and each store, from here."
    const skipped: Finding = { check: 'variables', status: 'note', detail: 'not given', mend: fix }
    return [skipped, ...(await service(variables.POSTERN_URL, variables))]
  }
  const faults = checkVariables(variables).filter(({ name }) => !elsewhere.includes(name))
  const sound = (prefix: string): boolean => !faults.some(({ name }) => name.startsWith(prefix))
  const findings = faults.map(({ name, cause }) => failed(name, cause, fixFor(name)))
  if (faults.length === 0) findings.push({ check: 'variables', status: 'ok', detail: 'all present and well formed' })
  if (sound('DATABASE_URL')) findings.push(...(await database(variables.DATABASE_URL ?? '')))
  if (sound('UPSTASH_')) findings.push(await redis(variables))
  if (faults.length === 0) findings.push(...providers(variables, elsewhere))
  if (url && sound('ISSUER') && sound('ADMIN_TOKEN')) findings.push(...(await service(url, variables)))
  return findings
}

/** Whether both stores answer, whatever the schema. */
export async function checkStores(variables: Variables, mayWrite: boolean): Promise<Finding[]> {
  const [sql, cache] = await Promise.all([database(variables.DATABASE_URL ?? ''), redis(variables, mayWrite)])
  return [...sql.filter(({ check }) => check !== 'schema'), cache]
}

async function database(url: string): Promise<Finding[]> {
  const client = openDatabase(url, TIMEOUT_MS)
  try {
    const reached = await timed('database', () => client.execute('SELECT 1'))
    const pending = (await pendingMigrations(client)).map(({ tag }) => tag)
    if (pending.length > 0) return [reached, failed('schema', `lacks ${pending.join(', ')}`, 'Run "postern migrate".')]
    return [reached, { check: 'schema', status: 'ok', detail: 'up to date' }]
  } catch (error) {
    return [failed('database', causeOf(error), fixFor('DATABASE_URL'))]
  }
}

async function redis(variables: Variables, mayWrite = true): Promise<Finding> {
  try {
    const client = new Redis({
      url: variables.UPSTASH_REDIS_REST_URL,
      token: variables.UPSTASH_REDIS_REST_TOKEN?.trim(),
      retry: false,
      enableTelemetry: false,
      enableAutoPipelining: false,
      signal: () => AbortSignal.timeout(TIMEOUT_MS),
    })
    if (!mayWrite) return await timed('redis', () => client.ping())
    // A write from a script, as each login makes: a read-only token or a full database would pass a PING.
    return await timed('redis', () => client.eval("return redis.call('SET', KEYS[1], 1, 'EX', 1)", ['doctor'], []))
  } catch (error) {
    return failed(
      'redis',
      causeOf(error),
      `${fixFor('UPSTASH_')} Check that the database is not full or over its quota.`,
    )
  }
}

function providers(variables: Variables, elsewhere: string[]): Finding[] {
  const losses = { SMS_PROVIDER: 'no SMS codes are sent', EMAIL_PROVIDER: 'no email is sent, so no reset by email' }
  return Object.entries(losses).map(([name, loss]) => {
    const check = name === 'SMS_PROVIDER' ? 'sms' : 'email'
    if (elsewhere.includes(name)) return { check, status: 'note', detail: 'is set on the Worker, and not checked' }
    return variables[name]
      ? { check, status: 'ok', detail: `${variables[name]} has its settings (no message was sent)` }
      : { check, status: 'note', detail: loss, mend: fixFor(name) }
  })
}

async function service(url: string, variables: Variables): Promise<Finding[]> {
  try {
    const token = variables.ADMIN_TOKEN?.trim() ?? ''
    const deployment = serviceAt(url, token, TIMEOUT_MS)
    const ready = await timed('service', () => deployment.call('GET', '/health/ready'))
    await deployment.call('GET', '/policy')
    await deployment.call('GET', '/admin/locks?limit=1')
    // The Worker may itself wait for a provider twice.
    const tried = await connections(serviceAt(url, token, 3 * TIMEOUT_MS))
    return [{ ...ready, detail: `${url} is ready, and accepts ADMIN_TOKEN` }, ...tried, ...(await review(deployment))]
  } catch (error) {
    return [failed('service', causeOf(error), fixFor(`service:${error instanceof CliError ? error.code : ''}`))]
  }
}

/** Reports the median of five calls, so that opening the connection does not count. */
async function timed(check: string, call: () => Promise<unknown>): Promise<Finding> {
  const times: number[] = []
  while (times.length < 5) {
    const start = performance.now()
    await call()
    times.push(performance.now() - start)
  }
  return { check, status: 'ok', detail: 'answers', latencyMs: Number(times.sort((a, b) => a - b)[2]?.toFixed(1)) }
}

function failed(check: string, detail: string, fix: string): Finding {
  return { check, status: 'failed', detail, mend: fix }
}

function causeOf(error: unknown): string {
  const { message, cause } = error as Error & { cause?: NodeJS.ErrnoException }
  return cause?.code ? `cannot be reached (${cause.code})` : message.replace(/, command was: .*/s, '')
}
