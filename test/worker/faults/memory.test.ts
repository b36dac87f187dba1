// What an isolate keeps between requests is bounded. These call the modules directly: ten thousand locks are too many
// to make over HTTP.
import { globSync, readFileSync } from 'node:fs'
import { Hono } from 'hono'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { json, serve } from '../../../src/local/http.ts'
import { packageFile } from '../../../src/local/package.ts'
import { countToLog } from '../../../src/worker/api/http/sample.ts'
import { publicDocument, serve as serveDocument } from '../../../src/worker/api/public/document.ts'
import { repeatDocuments } from '../../../src/worker/api/public/repeat.ts'
import { documentAt } from '../../../src/worker/core/connections/documents.ts'
import { refuseRemembered, rememberLock } from '../../../src/worker/core/lockout/gate.ts'
import { policy } from '../../../src/worker/core/settings/policy.ts'
import { settingsOf } from '../../../src/worker/core/settings/settings.ts'
import { inTurn } from '../../../src/worker/core/users/hash-queue.ts'
import { createContext } from '../../../src/worker/platform/context.ts'
import { useService } from '../../support/harness.ts'

const service = useService()

test('the Worker has no lasting collection but those tested here', () => {
  const startsEmpty = /^(?:export )?(?:const|let) (\w+).* = (?:new (?:Map|Set)(?:<.*>)?\(\)|\[\]|\{\})$/gm
  const files = globSync('src/**/*.{ts,tsx}', { cwd: packageFile() }).filter(
    (file) => !/^src.(cli|local|sdk)\b/.test(file),
  )
  const found = files.flatMap((file) => [...readFileSync(packageFile(file), 'utf8').matchAll(startsEmpty)])
  // `loaded` and `pluralRules` hold one entry for each language, `memory` at most 64 parts of the settings, and
  // `running` one entry for each login that is under way.
  const names = ['documents', 'line', 'loaded', 'memory', 'pluralRules', 'remembered', 'running', 'waiting']
  expect(found.map(([, name]) => name).sort()).toEqual(names)
})

test('10,000 locks are remembered, and then the oldest go', () => {
  const [now, defaults] = [Date.now(), policy.parse({})]
  const from = (i) => ({ network: `10.0.${i >> 8}.${i & 255}`, now: () => now })
  for (let i = 0; i < 12_000; i++) rememberLock(from(i), now, defaults)
  expect(() => refuseRemembered(from(1999))).not.toThrow()
  expect(() => refuseRemembered(from(2000))).toThrow('address_locked')
  expect(() => refuseRemembered(from(11_999))).toThrow('address_locked')
})

test('256 hashes may wait, and the queue is empty again once they are done', async () => {
  const ctx = { now: Date.now, checkpoint() {} }
  const hash = () => inTurn(ctx, () => 'hashed').catch((error) => error.code)
  for (let round = 0; round < 2; round++) {
    const results = await Promise.all(Array.from({ length: 300 }, hash))
    expect(results).toEqual([...Array(256).fill('hashed'), ...Array(44).fill('unavailable')])
  }
})

test("64 providers' documents are kept for ten minutes, and then the oldest go", async () => {
  let [calls, now] = [0, Date.now()]
  await using provider = await serve(async () => json(200, ++calls))
  const read = (i) => documentAt({ ctx: { now: () => now }, connection: {} }, `${provider.url}/${i}`, z.number())
  for (let i = 1; i <= 65; i++) await read(i)
  expect([await read(2), await read(65), await read(1)]).toEqual([2, 65, 66])
  now += 600_000
  expect(await read(65)).toBe(67)
})

test('the replies to 64 URLs are kept for repeating, and any further one is made each time', async () => {
  vi.setSystemTime(Date.now())
  onTestFinished(() => vi.useRealTimers())
  const ctx = createContext(service.env, { waitUntil() {} }, {})
  await settingsOf(ctx)
  countToLog('/policy', 200, Date.now())
  let made = 0
  const app = new Hono().get('/policy', repeatDocuments, async (c) => {
    c.set('ctx', ctx)
    return serveDocument(c, await publicDocument(String(++made), 0))
  })
  const read = async (i) => (await app.request(`/policy?domain=${i}`, {}, service.env)).json()
  for (let i = 1; i <= 65; i++) await read(i)
  expect([await read(1), await read(64), await read(65), await read(65)]).toEqual([1, 64, 66, 67])
})
