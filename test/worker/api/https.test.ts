import { expect, test } from 'vitest'
import { verdict, withPassword } from '../../support/flows.ts'
import { useService } from '../../support/harness.ts'
import { useIntercept } from '../../support/situations.ts'

const service = useService({ env: { ISSUER: 'https://id.example' } })
const plain = { 'cf-visitor': '{"scheme":"http"}' }

test.each([
  ['as Cloudflare says', plain],
  ['whatever the caller claims', { ...plain, 'x-forwarded-proto': 'https' }],
  ['as another proxy says', { 'x-forwarded-proto': 'http' }],
  ["straight to the issuer's host", { host: 'id.example' }],
])('secrets over plain HTTP, %s, are refused before any store is asked', async (_, headers) => {
  const calls = []
  useIntercept(service, (call) => void calls.push(call))
  const replies = [
    await withPassword(service, { name: 'mara', password: 'a guess' }, { headers }),
    await service.request('POST', '/ui/login', { form: { name: 'mara', password: 'a guess' }, headers }),
    await service.get('/admin/users', { token: service.env.ADMIN_TOKEN, headers }),
  ]
  expect(replies.map(verdict)).toEqual(Array(3).fill('403 forbidden'))
  expect(calls).toEqual([])
})

test.each(['/ui/login?a=%2F', '//elsewhere.example/'])('GET %s over plain HTTP leads to the issuer', async (path) => {
  const { status, headers } = await service.get(path, { headers: plain })
  expect([status, headers.get('location')]).toEqual([308, `https://id.example${path}`])
})

test.each([
  ['a tunnel', { headers: { host: 'id.example', 'cf-visitor': '{"scheme":"https"}' } }],
  ['a TLS proxy', { headers: { host: 'id.example', 'x-forwarded-proto': 'https' } }],
  ['wrangler dev', { headers: { host: 'id.example' }, address: '127.0.0.1' }],
  ['a service binding', { headers: { host: 'postern' } }],
])('a login through %s works, with HSTS', async (_, options) => {
  const { status, headers } = await withPassword(service, await service.createUser(), options)
  expect([status, headers.get('strict-transport-security')]).toEqual([200, 'max-age=31536000'])
})

test('a document that was just served over HTTPS is not repeated over plain HTTP', async () => {
  for (let round = 0; round < 3; round++) {
    for (let i = 0; i < 3; i++) expect((await service.get('/policy')).status).toBe(200)
    expect((await service.get('/policy', { headers: plain })).status).toBe(308)
  }
})
