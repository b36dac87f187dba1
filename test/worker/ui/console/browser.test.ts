import { expect, test, vi } from 'vitest'
import { KINDS } from '../../../../src/worker/core/settings/kinds.ts'
import { describeInBrowser } from '../../../support/browser.ts'
import { bodyOf, signIn, totpUser, verdict, withPassword, withWrongPassword } from '../../../support/flows.ts'
import { freshAddress, useService } from '../../../support/harness.ts'
import { eventually, HOUR, usePolicy, useSetting } from '../../../support/situations.ts'
import { useEndpoint } from '../../core/webhooks/endpoint.ts'
import { NOTES, register } from '../../flows/third-parties/steps.ts'
import { alertOf, enter, heading, inspect, logIn, noticeOf, press, rowOf, watchedPage } from '../pages/screen.ts'
import { isLive, MARKUP } from '../pages/visitor.ts'

vi.setConfig({ testTimeout: 300_000 })

describeInBrowser('the console', (browser) => {
  const service = useService()
  const read = async (path) => (await service.admin('GET', `/admin/${path}`)).body

  async function open(path = '', options?) {
    const [page, admin] = [await watchedPage(browser, options), await totpUser(service, { roles: ['admin'] })]
    await page.goto(`${service.url}/console${path}`)
    await logIn(service, page, admin)
    return { page, admin }
  }

  test('charts logins and failures', async () => {
    const user = await service.createUser()
    for (let i = 0; i < 3; i++) await withWrongPassword(service, user)
    await signIn(service, user)
    await service.advanceClock(48 * HOUR)
    await withWrongPassword(service, user)
    await signIn(service, user)
    const { page } = await open()
    await eventually(async () => expect((await read('events?type=login.succeeded')).items).toHaveLength(3))
    await page.reload()
    expect(await page.locator('.totals dd').allTextContents()).toEqual(['2', '1'])
    await inspect(page, 'console-overview')
    await press(page, 'Last 30 days')
    expect(await page.locator('.totals dd').allTextContents()).toEqual(['3', '4'])
    const bars = await page.$$eval('rect.failed', (all) => all.map((bar) => bar.height.baseVal.valueInSpecifiedUnits))
    expect(bars.filter(Boolean)).toEqual([75, 25])
    await page.click('summary')
    await inspect(page, 'console-month')
  })

  test('creates, finds, edits, disables and deletes a user without JavaScript, all in the name of the admin', async () => {
    const { page, admin } = await open('/users', { javaScriptEnabled: false })
    const user = { name: 'Noor', password: 'otter under the ice' }
    await press(page, 'New user')
    await enter(page, { ...user, email: 'noor@example.com', password: 'short' })
    expect(await alertOf(page)).toBe('The password needs at least 8 characters.')
    await enter(page, { password: 'told over the phone' })
    expect(await page.locator('dl').textContent()).toContain('Temporary')
    const { receipt } = bodyOf(await withPassword(service, { ...user, password: 'told over the phone' }), 403)
    const tokens = bodyOf(await service.post('/password/renew', { receipt, password: user.password }))

    await press(page, 'Users')
    await enter(page, { q: 'NOOR@' })
    expect(await page.locator('tbody a').allTextContents()).toEqual(['Noor'])
    await press(page, 'Noor')
    await press(page, 'Edit')
    await page.fill('[name=roles]', 'clerk')
    await press(page, 'Save')
    await press(page, 'Disable')
    await press(page, 'Disable this user')
    expect(await isLive(service, tokens)).toBe(false)
    await press(page, 'Enable')
    await signIn(service, user)
    await press(page, 'Delete')
    await press(page, 'Delete this user')
    expect(verdict(await withPassword(service, user))).toBe('401 login_failed')

    const changes = async () =>
      (await read(`events?user=${tokens.user.id}`)).items
        .filter(({ type, actor }) => type.startsWith('user.') && actor === admin.id)
        .map(({ type, detail }) => `${type} ${detail.fields ?? ''}`.trim())
        .sort()
    const expected = ['changed enabled', 'changed enabled', 'changed roles', 'created', 'deleted']
    await eventually(async () => expect(await changes()).toEqual(expected.map((change) => `user.${change}`)))
  })

  test('helps a locked-out customer whose name is markup: unlocks, ends sessions and resets factors', async () => {
    await usePolicy(service, { accountErrorTimes: 2 })
    await useSetting(service, 'console/consoleConfig', { stageName: MARKUP })
    const user = await totpUser(service, { id: MARKUP, name: MARKUP, domain: MARKUP, roles: [MARKUP] })
    const tokens = await signIn(service, user, { headers: { 'user-agent': MARKUP } })
    for (let i = 0; i < 2; i++) await withWrongPassword(service, user)
    const { page } = await open('/users')
    expect(await page.title()).toBe(`Users · ${MARKUP}`)
    await inspect(page, 'console-users')
    await page.getByRole('link', { name: MARKUP }).click()
    await page.getByText('Locked until').waitFor()
    expect(await heading(page)).toBe(MARKUP)
    await inspect(page, 'console-user')
    const addressLines = await page.locator('td .address').evaluateAll((addresses) =>
      addresses.map(({ firstChild }) => {
        const range = document.createRange()
        range.selectNode(firstChild)
        return range.getClientRects().length
      }),
    )
    expect(new Set(addressLines)).toEqual(new Set([1]))

    await press(page, 'Unlock')
    expect(verdict(await withPassword(service, user))).toBe('401 mfa_required')
    await press(page, 'End all sessions')
    expect(await isLive(service, tokens)).toBe(false)
    await press(page, 'Reset factors')
    await inspect(page, 'console-confirm')
    await press(page, 'Reset the factors')
    expect(verdict(await withPassword(service, user))).toBe('200')
    await press(page, 'Edit')
    await inspect(page, 'console-user-edit')
    await press(page, 'Save')
    expect(await read(`users/${encodeURIComponent(MARKUP)}`)).toMatchObject({ name: MARKUP, roles: [MARKUP] })
  })

  test('lists and lifts locks, and filters the events', async () => {
    await usePolicy(service, { accountErrorTimes: 5 })
    const [user, address] = [await service.createUser(), freshAddress()]
    for (let i = 0; i < 5; i++) await withWrongPassword(service, user, { address })
    const { page, admin } = await open('/locks')
    await inspect(page, 'console-locks')
    await press(page, 'Unlock', rowOf(page, address))
    await press(page, 'Unlock', rowOf(page, user.name))
    expect(verdict(await withPassword(service, user, { address }))).toBe('200')

    await press(page, 'Events')
    await enter(page, { address: 'nowhere' })
    expect(await alertOf(page)).toContain('is not an IP address')
    await page.selectOption('[name=type]', 'account.unlocked')
    await enter(page, { address: '', user: user.id })
    expect(await page.locator('tbody a').allTextContents()).toEqual([user.name, admin.name])
    await inspect(page, 'console-events')
  })

  test('writes the policy from a form, and refuses a misspelt method', async () => {
    await usePolicy(service, {})
    const { page } = await open('/policy')
    await page.fill('[name=rules]', 'password + topt')
    await page.check('[name=signUp]')
    await page.check('[name=breachCheck]')
    await enter(page, { errorTimes: '7', lockTime: '0.5', passwordHistory: '3' })
    expect(await alertOf(page)).toContain('names a method that is not registered: topt')
    await inspect(page, 'console-policy')
    await page.fill('[name=rules]', 'password + totp\n\npasskey')
    await press(page, 'Save')
    expect(await noticeOf(page)).toBe('Saved.')
    expect((await service.get('/policy')).body).toEqual({
      ...{ errorTimes: 7, lockTime: 0.5, accountErrorTimes: 20, minLength: 8, passwordPeriod: 90, signUp: true },
      ...{ passwordHistory: 3, breachCheck: true, firstFactors: ['password', 'federated'], rememberDeviceDays: 0 },
      rules: [['password', 'totp'], ['passkey']],
    })
  })

  test('changes the title, and keeps a setting that holds markup exactly as it was typed', async () => {
    await useSetting(service, 'console/consoleConfig', {})
    const { page } = await open('/settings')
    await enter(page, { stageName: 'Acme ID' })
    expect(await page.title()).toBe('Settings · Acme ID')

    const [key, value] = ['site/home/banner', `\n</textarea>${MARKUP}\n第二行 &amp; `]
    await press(page, 'New setting')
    await page.fill('[name=dataValue]', value)
    await enter(page, { key })
    await inspect(page, 'console-settings')
    await press(page, key)
    await inspect(page, 'console-setting')
    await press(page, 'Save')
    expect(await read(`storage/${key}`)).toBe(value)
    await press(page, key)
    await press(page, 'Delete')
    await press(page, 'Delete')
    expect((await read(`storage/${key}`)).error).toBe('not_found')
  })

  test('registers a confidential client, shows its secret once, and deletes it', async () => {
    const { page } = await open('/clients')
    await press(page, 'New client')
    await page.fill('[name=redirect_uris]', 'javascript:alert(1)')
    await page.selectOption('[name=secret]', 'new')
    await page.check('[name=origins]')
    await enter(page, { id: 'shop', name: MARKUP })
    expect(await alertOf(page)).toContain('must not use that scheme')
    await inspect(page, 'console-client')
    await page.fill('[name=redirect_uris]', 'https://shop.example/back')
    await press(page, 'Save')
    const client_secret = await page.locator('.secret').textContent()
    await inspect(page, 'console-secret')
    const introspect = async () =>
      (await service.post('/oauth/introspect', { token: 'x', client_id: 'shop', client_secret })).status
    expect([await introspect(), await read('storage/_system/auth/origins')]).toEqual([200, '["https://shop.example"]'])

    await press(page, 'All clients')
    expect(await rowOf(page, 'shop').textContent()).toContain(MARKUP)
    await inspect(page, 'console-clients')
    await press(page, 'shop')
    expect(await page.content()).not.toContain(client_secret)
    await press(page, 'Save')
    expect(await introspect()).toBe(200)
    await press(page, 'shop')
    await press(page, 'Delete')
    await press(page, 'Delete')
    expect(await introspect()).toBe(401)
  })

  test("adds a webhook, sends its delivery again, and draws each kind's form", async () => {
    const endpoint = await useEndpoint()
    const { page } = await open('/webhooks')
    await press(page, 'Add')
    await enter(page, { id: 'crm', url: endpoint.url })
    expect(await page.locator('.secret').textContent()).toMatch(/^whsec_/)
    endpoint.answer = 500
    await service.createUser({ name: MARKUP.slice(0, 9) })
    await eventually(async () => expect((await read('deliveries')).items).toMatchObject([{ result: 'HTTP 500' }]))
    await press(page, 'Webhooks')
    await inspect(page, 'console-webhooks')
    await press(page, 'See deliveries')
    await inspect(page, 'console-deliveries')
    await press(page, 'Send again')
    await eventually(() => expect(endpoint.calls).toHaveLength(2))
    await service.admin('DELETE', '/admin/storage/_system/webhooks/crm')
    for (const { group } of KINDS) {
      await page.goto(`${service.url}/console/${group}/edit`)
      await inspect(page, `console-${group}-form`)
    }
  })

  test('has accessible forms for the known settings, and a list of third parties', async () => {
    await service.setSetting('apis/notes', NOTES)
    await register(service)
    const { page } = await open()
    for (const path of [
      'settings/auth/messages',
      'settings/console/under_path',
      'settings/language',
      'third-parties',
    ]) {
      await page.goto(`${service.url}/console/${path}`)
      await inspect(page, `console-${path.split('/').at(-1)}`)
    }
  })

  test('shows a way to log out on every console page, in Chinese too', async () => {
    const { page } = await open('', { locale: 'zh-CN' })
    await inspect(page, 'zh-console')
    const sections = await page.$$eval('.sections a', (all) => all.map(({ href }) => href))
    expect(sections).toHaveLength(9 + KINDS.length)
    for (const url of sections) {
      await page.goto(url)
      expect(await page.getByRole('button', { name: '退出登录' }).isVisible(), url).toBe(true)
    }
    await press(page, '退出登录')
    await page.goto(`${service.url}/console`)
    expect(await heading(page)).toBe('登录')
  })

  test('tells an admin without a second factor what to do', async () => {
    const page = await watchedPage(browser)
    await page.goto(`${service.url}/console`)
    await logIn(service, page, await service.createUser({ roles: ['admin'] }))
    expect(await alertOf(page)).toBe('The console needs a login with a second factor.')
    await inspect(page, 'console-needs-mfa')
    await press(page, 'Add a factor')
    expect(await heading(page)).toBe('Protect your account')
  })
})
