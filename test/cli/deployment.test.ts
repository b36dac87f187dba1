import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { isNodeTooOld } from '../../src/cli/relaunch.ts'
import { freePort } from '../../src/local/http.ts'
import { readSecrets } from '../../src/local/secrets.ts'
import { useService } from '../support/harness.ts'
import { runPostern, useFolder } from '../support/postern.ts'

const service = useService()
const folder = useFolder()

const run = (args: string[], env = {}) => runPostern(args, { env: { ...service.env, ...env } })

async function doctor(env?) {
  const { code, stdout } = await run(['doctor', '--json'], env)
  const { findings } = JSON.parse(stdout)
  return { code, stdout, findings, failed: findings.filter(({ status }) => status === 'failed') }
}

describe('doctor', () => {
  test("passes a sound deployment, and gives each store's latency", async () => {
    const { code, findings } = await doctor()
    expect(code).toBe(0)
    const timed = findings.filter(({ latencyMs }) => latencyMs > 0)
    expect(timed.map(({ check }) => check)).toEqual(['database', 'redis', 'service'])
  })

  test('names every fault with its fix, and shows no secret', async () => {
    const { code, failed, stdout } = await doctor({
      DATA_KEYS: 'hidden',
      EMAIL_PROVIDER: 'resend',
      RESEND_API_KEY: 'hidden',
      DATABASE_URL: `http://user:hidden@127.0.0.1:${await freePort()}`,
      UPSTASH_REDIS_REST_TOKEN: 'hidden',
      ADMIN_TOKEN: 'hidden'.repeat(6),
    })
    expect(code).toBe(1)
    expect(failed.map(({ check }) => check)).toEqual(['DATA_KEYS', 'EMAIL_FROM', 'database', 'redis', 'service'])
    for (const { mend } of failed) expect(mend).toMatch(/\w/)
    expect(stdout).not.toContain('hidden')
  })
})

describe('migrate', () => {
  test('fixes a schema that doctor finds behind, after explaining safe migrations', async () => {
    await service.sql('DROP TABLE t_migration')
    expect((await doctor()).failed[0]).toMatchObject({ check: 'schema', mend: expect.stringContaining('migrate') })
    expect((await run(['migrate', '--dry-run'])).stdout).toContain('CREATE TABLE')

    const refusal = { body: { error: { code: 'UNKNOWN', message: 'direct DDL is disabled' } } }
    const undo = service.intercept(({ text }, forward) => (text.startsWith('CREATE') ? refusal : forward()))
    expect(await run(['migrate']).finally(undo)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('deploy-request'),
    })

    expect(JSON.parse((await run(['migrate', '--json'])).stdout).applied).toContain('0000_initial')
    expect((await doctor()).code).toBe(0)
  })

  test('takes its variables from a secrets file, and tells a bad file from an outage', async () => {
    const file = join(folder, 'secrets.json')
    const migrateWith = (text: string) => {
      writeFileSync(file, text)
      return runPostern(['migrate', '--secrets', file])
    }
    expect((await migrateWith(JSON.stringify(service.env))).code).toBe(0)
    expect((await migrateWith(JSON.stringify({ DATABASE_URL: `http://a:b@127.0.0.1:${await freePort()}` }))).code).toBe(
      3,
    )
    expect(await migrateWith('ADMIN_TOKEN=hidden')).toMatchObject({
      code: 2,
      stderr: expect.not.stringContaining('hidden'),
    })
  })

  const json = '{"ADMIN_TOKEN":"hidden"}'
  test.each([
    ['UTF-16', Buffer.from(`\ufeff${json}`, 'utf16le')],
    ['UTF-16', Buffer.from(`\ufeff${json}`, 'utf16le').swap16()],
    ['UTF-16', Buffer.from(json, 'utf16le')],
    ['UTF-16', Buffer.from(json, 'utf16le').swap16()],
    ['a comma after its last value', json.replace('}', ',\r\n}\r\n')],
  ])('names the fault of a secrets file: %s (%#)', async (cause, content) => {
    const file = join(folder, 'faulty.json')
    writeFileSync(file, content)
    const { message } = await readSecrets(file).catch((error) => error)
    expect(message).toContain(cause)
    expect(message).not.toContain('hidden')
  })
})

describe('init', () => {
  test("writes the checkout's own Worker settings, and overwrites nothing", async () => {
    const project = join(folder, 'My Login')
    const init = () => runPostern(['init', project, '--dependency', 'file:../postern.tgz'])
    expect((await init()).code).toBe(0)
    const ours = readFileSync('wrangler.toml', 'utf8').replace(
      'npm run --silent postern --',
      'npx --no-install postern',
    )
    expect(readFileSync(join(project, 'wrangler.toml'), 'utf8')).toBe(ours.replace('"postern"', '"my-login"'))
    expect(existsSync(join(project, 'src/index.ts'))).toBe(true)

    writeFileSync(join(project, 'src/index.ts'), 'mine')
    expect((await init()).code).toBe(1)
    expect(readFileSync(join(project, 'src/index.ts'), 'utf8')).toBe('mine')
  })
})

test('Node versions are compared as numbers', () => {
  expect(['20.20.2', '22.9.0', '22.19.0', '24.0.0', '100.0.0'].filter(isNodeTooOld)).toEqual(['20.20.2', '22.9.0'])
})
