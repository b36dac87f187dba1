import { expect, test, vi } from 'vitest'
import { freePort } from '../../src/local/http.ts'
import { useService } from '../support/harness.ts'
import { runPostern } from '../support/postern.ts'

const service = useService()

/** Runs a command line whose words are separated by spaces. */
const run = (line: string, { input, env } = {}) =>
  runPostern(line.split(' '), {
    input,
    env: { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN, ...env },
  })

async function result(line: string, options?) {
  const { code, stdout, stderr } = await run(`${line} --json`, options)
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  return JSON.parse(stdout)
}

function tryPassword({ name, password }, { address, ...rest } = {}) {
  const identity = { methods: ['password'], password: { user: { name, password } } }
  return service.post('/login', { auth: { identity }, ...rest }, { address })
}

test('an account from creation to deletion', async () => {
  const user = await result('users create Mara --email mara@example.com --role staff --role editor')
  expect(user.roles).toEqual(['staff', 'editor'])
  expect((await tryPassword(user)).body.error).toBe('password_expired')
  expect((await run('users show mara')).stdout).toContain('temporary')

  await result('users password MARA@example.com --password-stdin', { input: ' spaces count here \n' })
  const renewed = { name: 'mara', password: ' spaces count here ' }
  expect((await tryPassword(user)).status).toBe(401)
  await result(`users disable ${user.id.replace(/^/, 'id:')}`)
  expect((await tryPassword(renewed)).status).toBe(401)
  await result('users enable mara')
  expect((await tryPassword(renewed)).status).toBe(200)

  const { password } = await result('users password mara')
  const { receipt } = (await tryPassword({ name: 'mara', password })).body
  expect((await service.post('/password/renew', { receipt, password: 'one that she chose' })).status).toBe(200)

  expect(await result('users update mara --email= --role=')).toMatchObject({ email: null, roles: [] })
  expect((await run('users delete mara')).code).toBe(2)
  await result('users delete mara --yes')
  expect((await tryPassword({ name: 'mara', password: 'one that she chose' })).status).toBe(401)
})

test('a colleague is invited', async () => {
  await result('users create Ines --email ines@example.com --no-password')
  await result('clients create wiki --home-uri https://wiki.example/')
  expect((await run('users show ines')).stdout).toContain('it has none')
  const { url, mailed } = await result('users invite ines --client wiki')
  expect([mailed, (await service.get(url.replace(service.url, ''))).status]).toEqual([true, 200])
  expect(await result('clients show wiki')).toMatchObject({ home_uri: 'https://wiki.example/' })
  await result('clients delete wiki')
  await result('users delete ines --yes')
})

test('a customer who lost their phone gets back in', async () => {
  const user = await service.createUser({ phone: '+12025550111' })
  expect((await result(`users show ${user.name}`)).factors).toMatchObject([{ method: 'sms' }])
  expect((await tryPassword(user)).body.error).toBe('mfa_required')
  await result(`users reset-factors ${user.name}`)
  expect((await tryPassword(user)).status).toBe(200)
})

test('an identity is shown and unlinked', async () => {
  const { name, identities } = await service.createUser({
    identities: [{ issuer: 'https://id.example', subject: '7' }],
  })
  expect((await result(`users show ${name}`)).identities).toEqual(identities)
  await result(`users unlink ${name} --identity ${identities[0].id}`)
  expect((await result(`users show ${name}`)).identities).toEqual([])
})

test('a locked-out customer is found and let in', async () => {
  const user = await service.createUser()
  const address = '2001:db8:5::7'
  await result('policy set accountErrorTimes=5')
  for (let i = 0; i < 5; i++) await tryPassword({ ...user, password: 'wrong' }, { address })
  await result('policy reset --yes')

  expect((await result('locks list')).items).toEqual([
    expect.objectContaining({ address: '2001:db8:5::' }),
    expect.objectContaining({ userId: user.id }),
  ])
  const failures = `events --user ${user.name} --type login.failed --since 1h`
  await vi.waitFor(async () => expect((await result(failures)).items).toHaveLength(5), 30_000)
  await result(`locks lift ${address}`)
  expect((await tryPassword(user, { address })).body.error).toBe('account_locked')
  await result(`locks lift ${user.name}`)
  expect((await tryPassword(user, { address })).status).toBe(200)
})

test('sessions are listed by page, and ended', async () => {
  const user = await service.createUser()
  const tokens = [(await tryPassword(user)).body.access_token, (await tryPassword(user)).body.access_token]
  const statuses = () => Promise.all(tokens.map(async (token) => (await service.get('/userinfo', { token })).status))
  const first = await result(`sessions list ${user.name} --limit 1`)
  const second = await result(`sessions list ${user.name} --cursor ${first.next}`)
  expect(second.items).toHaveLength(1)

  await result(`sessions end ${user.name} --session=${second.items[0].id}`)
  expect((await run(`sessions end ${user.name} --session ..`)).code).toBe(2)
  expect((await statuses()).sort()).toEqual([200, 401])
  await result(`sessions end ${user.name}`)
  expect(await statuses()).toEqual([401, 401])
})

test("a name that is also another account's id is not guessed at", async () => {
  await service.createUser({ id: '42', name: 'by-id' })
  await service.createUser({ name: '42' })
  expect((await run('users disable 42')).code).toBe(2)
  expect(await result('users show id:42')).toMatchObject({ name: 'by-id', enabled: true })
})

test('a policy change keeps the other fields, and a wrong one is refused with its cause', async () => {
  await result('policy set errorTimes=9')
  expect(await result('policy set lockTime=0.5')).toMatchObject({ errorTimes: 9, lockTime: 0.5 })
  expect(await run('policy set errorTime=3')).toMatchObject({ code: 1, stderr: expect.stringContaining('errorTime') })
  expect(await result('policy')).toEqual((await service.get('/policy')).body)
  expect((await result('policy reset --yes')).errorTimes).toBe(5)
})

test('a setting comes back exactly, and cannot drive the terminal from a list', async () => {
  const value = '\u001b[2J%s\n第二行'
  await result('settings set shop/text/greeting -', { input: value })
  expect((await run('settings get shop/text/greeting')).stdout).toBe(`${value}\n`)
  expect((await run('settings list shop')).stdout).toContain('\\u001b[2J%s\\u000a第二行')
  const refused = await run('settings set shop/text/greeting -', { input: Buffer.from('\ufeffhello', 'utf16le') })
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('UTF-16') })
  await result('settings delete shop/text/greeting')
  expect((await run('settings get shop/text/greeting')).code).toBe(1)
})

test("a client's flags set its fields, and a redirect URI is added to the others", async () => {
  const [first, second] = ['https://wiki.example/back', 'http://127.0.0.1/back']
  await result(`clients create wiki --redirect-uri ${first} --require-pkce --response-type id_token --scope openid`)
  expect(await result(`clients update wiki --add-redirect-uri ${second} --add-redirect-uri ${first}`)).toMatchObject({
    ...{ redirect_uris: [first, second], require_pkce: true },
    ...{ response_types: ['id_token'], scopes: ['openid'] },
  })
  expect(await result('clients update wiki --no-require-pkce')).toMatchObject({ require_pkce: false })
  expect(
    await result('clients update wiki --grant device_code --resource https://a.example --require-mfa'),
  ).toMatchObject({
    grant_types: ['urn:ietf:params:oauth:grant-type:device_code'],
    ...{ resources: ['https://a.example'], require_mfa: true },
  })
  expect((await run('clients update wiki --add-redirect-uri localhost:3000')).stderr).toContain('must begin with http')
  expect((await run('clients update wiki --origin https://*.wiki.example')).stderr).toContain('wildcard')
  await result('clients delete wiki')
})

test("a client's secret is shown once, works, and survives an update", async () => {
  const { secret } = await result('clients create shop --new-secret --origin https://Shop.example/')
  expect((await run('clients create shop')).code).toBe(1)
  await result('clients update shop --redirect-uri https://shop.example/back')
  const { items } = await result('clients list')
  expect(items).toMatchObject([{ id: 'shop', confidential: true, redirect_uris: ['https://shop.example/back'] }])
  expect(JSON.stringify(items)).not.toContain('secret')

  const introspect = (client_secret) =>
    service.request('POST', '/oauth/introspect', {
      form: { token: 'x', client_id: 'shop', client_secret },
      headers: { origin: 'https://shop.example' },
    })
  expect([(await introspect(secret)).status, (await introspect('wrong')).status]).toEqual([200, 401])
  await result('clients delete shop')
  expect((await introspect(secret)).status).toBe(401)
})

test('the exit code tells a refusal, wrong usage and an outage apart', async () => {
  const refused = await run('users show nobody --json')
  expect([refused.code, refused.stdout, JSON.parse(refused.stderr).error]).toEqual([1, '', 'not_found'])
  expect((await run('users list', { env: { ADMIN_TOKEN: 'x'.repeat(40) } })).stderr).toContain('ADMIN_TOKEN')
  expect((await run('users list --limit none')).code).toBe(2)
  expect((await run('events --since yesterday')).code).toBe(2)
  expect((await run('clients create shop --origin shop.example')).code).toBe(2)
  expect((await run('users import')).code).toBe(2)
  expect((await run('users list', { env: { POSTERN_URL: `http://127.0.0.1:${await freePort()}` } })).code).toBe(3)
  const undo = service.intercept(() => Promise.reject(new Error('down')))
  expect((await run('users list').finally(undo)).code).toBe(3)
})
