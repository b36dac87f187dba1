import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { freePort, LOOPBACK } from '../../src/local/http.ts'
import { useService } from '../support/harness.ts'
import { runPostern } from '../support/postern.ts'
import { eventually } from '../support/situations.ts'

const service = useService()

async function postern(line) {
  const env = { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN }
  const { stdout, stderr } = await runPostern([...line.split(' '), '--json'], { env })
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

test('the receiver keeps its copy of users in step, whatever the order of events', async () => {
  const port = await freePort()
  const url = `http://${LOOPBACK}:${port}`
  const { secret } = await postern(`webhooks create copy --url ${url}/events`)
  const receiver = spawn(process.execPath, ['examples/webhook-receiver/index.js'], {
    env: { SIGNING_SECRET: secret, PORT: `${port}` },
  })
  onTestFinished(() => void receiver.kill())
  await once(receiver.stdout, 'data')
  const holds = (names) => eventually(async () => expect(await (await fetch(`${url}/users`)).json()).toEqual(names))

  const { id } = await service.createUser({ name: 'mara' })
  await holds(['mara'])
  await service.admin('PATCH', `/admin/users/${id}`, { name: 'marah' })
  await holds(['marah'])
  await service.admin('DELETE', `/admin/users/${id}`)
  await holds([])

  const created = (await postern('deliveries --webhook copy')).items.at(-1)
  await postern(`deliveries resend ${created.id}`)
  await eventually(async () => {
    const { items } = (await service.admin('GET', '/admin/deliveries')).body
    expect(items.at(-1)).toMatchObject({ type: 'user.created', state: 'delivered', attempts: 2 })
  })
  await holds([])
  expect((await fetch(`${url}/events`, { method: 'POST', body: '{"type":"user.created"}' })).status).toBe(401)
})
