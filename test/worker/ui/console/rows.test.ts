import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Command } from 'commander'
import { beforeAll, expect, test } from 'vitest'
import * as z from 'zod'
import { addRowFlags } from '../../../../src/cli/commands/row-flags.ts'
import { fieldsOf } from '../../../../src/worker/core/settings/fields.ts'
import { readField } from '../../../../src/worker/ui/console/row-fields.tsx'
import { totpUser } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { runPostern, useFolder } from '../../../support/postern.ts'
import { eventually } from '../../../support/situations.ts'
import { signedEvent, useEndpoint, useWebhook } from '../../core/webhooks/endpoint.ts'
import { MARKUP, visitor } from '../pages/visitor.ts'

const service = useService()
const folder = useFolder()
const browser = visitor(service)
beforeAll(async () => void (await browser.logIn(await totpUser(service, { roles: ['admin'] }))))

const rowOf = async (key) => JSON.parse((await service.admin('GET', `/admin/storage/_system/${key}`)).text)
const save = async (path, fields) => browser.submit(await browser.open(path), fields, path.split('?')[0])
const postern = (...args) =>
  runPostern([...args, '--json'], { env: { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN } })

test('a webhook made in the console shows its secret once, and keeps it through both of its forms', async () => {
  const endpoint = await useEndpoint()
  const made = await save('/console/webhooks/edit', { id: 'crm', url: endpoint.url, events: 'logout' })
  const [secret] = /whsec_[^<]+/.exec(made.text)
  const [form, raw] = ['/console/webhooks/edit?id=crm', '/console/settings/edit?key=_system/webhooks/crm']
  await save(form, { url: endpoint.url, events: 'user.created\r\nlogout' })
  const row = await rowOf('webhooks/crm')
  expect(row).toEqual({ url: endpoint.url, events: ['user.created', 'logout'], secret: '(hidden)' })
  expect((await save(raw, { dataValue: JSON.stringify(row) })).status).toBe(200)
  const refused = await save(form, { url: 'nowhere', secret })
  expect(refused.status).toBe(400)
  const pages = await Promise.all(['/console/webhooks', '/console/settings', form, raw].map(browser.open))
  for (const { text } of [...pages, refused]) expect(text).not.toMatch(/whsec_\w|sealed/)
  await service.createUser()
  await eventually(() => expect(signedEvent(secret, endpoint.calls[0]).type).toBe('user.created'))

  expect((await save(form, { url: endpoint.url, 'new-secret': 'on' })).text).toMatch(/whsec_/)
  await save('/console/webhooks/delete?id=crm', {})
  expect((await rowOf('webhooks/crm')).error).toBe('not_found')
})

test("an API's form takes a map and a flag, keeps text as text, and overwrites no other", async () => {
  const fields = { id: 'notes', resource: 'https://notes.example', name: MARKUP, scopes: 'read = a=b', open: 'true' }
  const list = await save('/console/apis/edit', fields)
  expect(await rowOf('apis/notes')).toEqual({
    resource: fields.resource,
    name: MARKUP,
    scopes: { read: 'a=b' },
    open: true,
  })
  const form = await browser.open('/console/apis/edit?id=notes')
  expect(form.text).toContain('read=a=b')
  expect(list.text + form.text).not.toContain('<img src=x')
  expect((await save('/console/apis/edit', fields)).text).toContain('is already in use')
  expect((await save('/console/apis/edit?id=notes', { ...fields, scopes: 'read' })).status).toBe(400)
})

test('the console shows a failing delivery, and sends it again', async () => {
  const hook = await useWebhook(service)
  hook.answer = 500
  await service.createUser()
  await hook.reaches([{ result: 'HTTP 500' }])
  const page = await browser.open(`/console/deliveries?endpoint=webhooks/${hook.id}&state=pending`)
  expect(page.text).toContain('1 attempt · HTTP 500')
  hook.answer = 204
  await browser.submit(page, {}, '/console/deliveries')
  await hook.reaches([{ state: 'delivered', attempts: 2 }])
})

test("a client's form sets its logout URI", async () => {
  await save('/console/clients/edit', { id: 'shop', backchannel_logout_uri: `${service.url}/out` })
  expect((await rowOf('clients/shop')).backchannel_logout_uri).toBe(`${service.url}/out`)
})

test('the command changes some fields of a row, and keeps the others and the secret', async () => {
  const hook = await useWebhook(service, ['logout'])
  const updated = await postern('webhooks', 'update', hook.id, '--unset', 'events')
  expect(JSON.parse(updated.stdout)).toEqual({ id: hook.id, url: hook.url, secret: '(hidden)' })
  await service.createUser()
  await hook.events(1)
  expect(JSON.parse((await postern('webhooks', 'list')).stdout).items).toEqual([JSON.parse(updated.stdout)])
  expect((await postern('webhooks', 'create', hook.id, '--url', hook.url)).stderr).toContain('"conflict"')
  const row = JSON.stringify({ url: hook.url, secret: hook.secret })
  expect((await postern('settings', 'set', `_system/webhooks/${hook.id}`, row)).stdout).toContain('(hidden)')
  await postern('webhooks', 'delete', hook.id)
  expect((await postern('webhooks', 'show', hook.id)).stderr).toContain('"not_found"')
})

test('each shape of field has a flag and a control that read the same row', () => {
  const schema = z.object({
    type: z.enum(['a', 'b']),
    private_key: z.string().meta({ multiline: true }),
    emailDomains: z.array(z.string()).optional(),
    signUp: z.boolean().optional(),
    trustMfa: z.boolean().optional(),
    days: z.int(),
    scopes: z.record(z.string(), z.string()),
    policy: z.object({ minLength: z.int() }).partial(),
  })
  const kind = { group: 'things', schema, secrets: ['private_key'] }
  const row = { type: 'b', private_key: 'x\ny', emailDomains: ['a', 'b'], signUp: false, days: 3 }
  Object.assign(row, { scopes: { read: 'Read' }, policy: { minLength: 12 } })

  const [command, file] = [new Command(), join(folder, 'key.pem')]
  const given = addRowFlags(command, kind)
  writeFileSync(file, 'x\ny\n')
  const line = '--type b --email-domains a --email-domains b --no-sign-up --days 3 --scopes read=Read'
  command.parse([...line.split(' '), '--policy', '{"minLength":12}', '--private-key-file', file], { from: 'user' })
  expect(given()).toStrictEqual(row)

  const form = { type: 'b', private_key: 'x\r\ny', emailDomains: 'a\r\nb', signUp: 'false', trustMfa: '', days: '3' }
  Object.assign(form, { scopes: 'read=Read', policy: '{"minLength":12}' })
  expect(Object.fromEntries(fieldsOf(kind).map((field) => [field.name, readField(field, form, undefined)]))).toEqual(
    row,
  )
})
