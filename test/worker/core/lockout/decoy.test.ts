import { expect, test } from 'vitest'
import { bodyOf, login, verdict, withWrongPassword } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'

const service = useService({ entry: 'test/support/outage-worker.ts' })

test("a lock overrules a decoy's error as it does a check's, so an outage reveals no account", async () => {
  await service.setSetting('auth/policy', { accountErrorTimes: 1 })
  const factors = [{ id: 'one', method: 'remote', label: '', createdAt: '2026-01-01' }]
  const { results } = bodyOf(await service.admin('POST', '/admin/import', { users: [{ name: 'real', factors }] }))
  expect(results).toMatchObject([{ status: 'created' }])
  for (const name of ['real', 'unknown']) {
    const tries = async () => verdict(await login(service, { remote: { user: { name } } }))
    expect(await tries()).toBe('503 unavailable')
    await withWrongPassword(service, { name })
    expect(await tries()).toBe('429 account_locked')
  }
})
