// Every route of the hosted pages and the console, with any mix of their fields, as an anonymous visitor and as an administrator.

import * as fc from 'fast-check'
import { beforeAll, expect, test } from 'vitest'
import { routes as consoleRoutes } from '../../../src/worker/ui/console/routes.tsx'
import { routes as pageRoutes } from '../../../src/worker/ui/pages/routes.tsx'
import { freshEmail, freshPhone, totpUser } from '../../support/flows.ts'
import { freshAddress, useService } from '../../support/harness.ts'
import { logLineOf } from '../../support/situations.ts'
import { invite, newcomer } from '../flows/account/passwordless.ts'
import { DEVICE_GRANT, startDevice } from '../flows/oauth/grants.ts'
import { asking, NOTES, RESOURCE, register } from '../flows/third-parties/steps.ts'
import { authorization, MARKUP, visitor } from '../ui/pages/visitor.ts'
import { asForm, awkwardText, brokenBodies, FUZZING, weighted } from './arbitraries.ts'
import { BCRYPT_HASH, configuredSecrets, expectCleanLogs } from './secrets.ts'

const service = useService()
const CALLBACK = 'https://shop.example/callback'
const TYPED_PASSWORD = 'a-lantern-by-the-gate'
const secrets = [TYPED_PASSWORD]
const steps = []
const userCodes = []
const invitations = []

const stepIn = (page) => /name="step" value="([^"]+)"/.exec(page.text)[1]

/** Puts back what the console's forms may have changed. */
async function restoreSettings() {
  await service.setSetting('auth/policy', {
    signUp: true,
    firstFactors: ['password', 'email', 'federated'],
    accountErrorTimes: 1e6,
    rememberDeviceDays: 30,
  })
  await service.setSetting('console/consoleConfig', { stageName: MARKUP })
  await service.setSetting('apis/open', { ...NOTES, name: MARKUP, scopes: { read: MARKUP } })
  await service.setSetting('apis/shop', { name: MARKUP, resource: CALLBACK, scopes: { read: MARKUP } })
  await service.setSetting('webhooks/shop', {
    url: service.url,
    events: ['users.exported'],
    secret: service.env.WEBHOOK_SECRET,
  })
  // A login at GitHub begins with no call, and none is finished here, as no `state` is ever right.
  const github = { type: 'github', name: MARKUP, client_id: 'a', client_secret: 'b', issuer: service.url }
  await service.setSetting('connections/x', github)
  await service.setSetting('domains/shop', { name: MARKUP, emailDomains: ['shop.example'], policy: { signUp: true } })
  await service.setSetting('clients/tv', { name: MARKUP, grant_types: [DEVICE_GRANT] })
  await service.setSetting('clients/shop', { name: MARKUP, redirect_uris: [CALLBACK] })
}

beforeAll(async () => {
  await restoreSettings()
  for (let i = 0; i < 5; i++) userCodes.push((await startDevice(service, 'tv')).user_code)
  for (let i = 0; i < 5; i++) {
    const { url } = (await invite(service, await newcomer(service))).body
    invitations.push(new URL(url).searchParams.get('token'))
  }
  const browser = visitor(service)
  const midway = await Promise.all([
    totpUser(service, { phone: freshPhone() }),
    service.createUser({ passwordChangedAt: '2020-01-01' }),
    service.createUser({ rules: [['password', 'totp']] }),
  ])
  for (const { name, password } of midway) steps.push(stepIn(await browser.logIn({ name, password })))
  steps.push(stepIn(await browser.post('/ui/enrol', { step: steps.at(-1), method: 'totp' })))
  steps.push(stepIn(await browser.post('/ui/login', { method: 'email', name: freshEmail() })))
  steps.push(stepIn(await browser.post('/ui/invitation', { token: invitations[0], way: 'passkey' })))
  steps.push(stepIn(await browser.post('/ui/reset', { name: midway[0].name })))
  steps.push(stepIn(await browser.post('/ui/signup', { email: freshEmail(), password: TYPED_PASSWORD })))
})

/** Each field that a form or a link has, with values that make sense for it. */
function fieldsFor(admin, other, party) {
  const flow = authorization(service, 'shop', CALLBACK)
  const partyFlow = asking(service, party, { redirect_uri: CALLBACK })
  const numbers = ['errorTimes', 'lockTime', 'accountErrorTimes', 'minLength', 'passwordPeriod', 'overTime', 'limit']
  return {
    ...Object.fromEntries(Object.entries(flow.parameters).map(([name, value]) => [name, [value]])),
    ...Object.fromEntries(numbers.map((name) => [name, ['5', '20', '1e9']])),
    ...{
      step: steps,
      next: [flow.path, partyFlow.path, '/console', '//elsewhere.example'],
      lang: ['zh'],
      notice: ['confirm'],
    },
    ...{
      name: [other.name, MARKUP, 'a@shop.example'],
      domain: ['default', 'shop', ''],
      email: [freshEmail()],
      phone: [freshPhone()],
      via: ['sms'],
    },
    ...{ password: [TYPED_PASSWORD, other.password], currentPassword: [admin.password], passcode: ['123456'] },
    ...{ method: ['password', 'email', 'sms', 'totp', 'passkey', 'recovery'], credential: ['{}'], label: [MARKUP] },
    ...{
      id: [other.id, party.client_id, 'shop'],
      userId: [other.id],
      user: [other.id],
      address: ['2001:db8::1'],
      q: ['user'],
    },
    ...{ key: ['notes/a/b', '_system/clients/shop'], dataValue: [MARKUP], roles: [MARKUP], was: ['{}', '[1]'] },
    ...{ client_id: ['shop', party.client_id], resource: [RESOURCE, ''], answer: ['allow', 'deny'] },
    ...{ user_code: userCodes, connection: ['x', ''] },
    ...{ token: invitations, way: ['password', 'passkey', 'email'], invite: ['on'], home_uri: [`${CALLBACK}?home`] },
    ...{ rules: ['password\npassword + totp'], stageName: [MARKUP], color: ['#123456'], range: ['month'] },
    ...{ endpoint: ['webhooks/shop'], events: ['logout'], scopes: ['read=Read'], open: ['true'] },
    ...{ redirect_uris: [CALLBACK], secret: ['new', 'none'], origins: ['on'], login_hint: [MARKUP] },
    ...{ displayName: [MARKUP], locale: ['pt-BR'], metadata: [JSON.stringify({ MARKUP })], claims: ['uid=id'] },
  }
}

const OTHER_FIELDS = [
  ...['cursor', 'session', 'challenge', 'type', 'since', 'logo', 'audience', 'prompt', 'max_age', 'ui_locales'],
  ...['shown', 'consented', 'consent', 'consents'],
  ...['remember', 'confirm', 'device'],
  ...['intent', 'identity', 'code', 'error', 'iss'],
  ...['acr_values', 'resource', 'resources'],
  ...['nonce', 'id_token_hint', 'post_logout_redirect_uri', 'post_logout_redirect_uris'],
]

/** Some of the fields. Most have a value that makes sense, and `wild` in twenty have any text. */
function someOf(fields, wild) {
  const anyText = fc.oneof(awkwardText, fc.constant(MARKUP)).map((text) => text.slice(0, 200))
  const absent = fc.constant(undefined)
  const known = Object.entries(fields).map(([name, values]) => {
    const sensible = name === 'step' ? 10 : 16
    return [name, weighted([sensible, fc.constantFrom(...values)], [20 - sensible, absent], [wild, anyText])]
  })
  const others = OTHER_FIELDS.map((name) => [name, weighted([20, absent], [wild, anyText])])
  return fc.record(Object.fromEntries([...known, ...others]))
}

function expectSoundPage({ status, text, headers, location }) {
  expect(status, text.replace(/<style.*<\/style>/s, '')).toBeLessThan(500)
  expect(headers.has('x-injected')).toBe(false)
  if (location)
    expect(location).toMatch(
      /^(\/[^/\\]|https:\/\/shop\.example\/callback\?|http:\/\/localhost:\d+\/login\/oauth\/authorize\?)/,
    )
  else expect(headers.get('content-security-policy')).toContain("frame-ancestors 'none'")
  expect(text).not.toMatch(/<img src=x|<script>alert/)
  expect(text).not.toMatch(BCRYPT_HASH)
  expect([...configuredSecrets(service), ...secrets].filter((secret) => text.includes(secret))).toEqual([])
}

const routes = [...pageRoutes.routes, ...consoleRoutes.routes].filter(({ method }) => method !== 'ALL')
const paths = [...Map.groupBy(routes, ({ path }) => path)].map(([path, all]) => [path, all.map(({ method }) => method)])

test.for(paths)('%s', async ([route, methods]) => {
  await restoreSettings()
  const [admin, other] = await Promise.all([totpUser(service, { roles: ['admin'] }), service.createUser()])
  const browsers = { admin: visitor(service), anonymous: visitor(service) }
  await Promise.all([browsers.admin.logIn(admin), browsers.anonymous.open('/ui/login')])
  secrets.push(admin.password, admin.totpSecret, other.password, browsers.admin.cookies.get('postern_session'))
  const party = await register(service, { client_name: MARKUP, redirect_uris: [CALLBACK] })
  const fields = fieldsFor(admin, other, party)
  const { password: _, currentPassword: __, ...linkFields } = fields
  const attempts = fc.record({
    who: fc.constantFrom('admin', 'admin', 'admin', 'anonymous'),
    method: fc.constantFrom(...methods, ...methods.filter((method) => method === 'POST')),
    query: fc.oneof(someOf(linkFields, 0), someOf(linkFields, 3)),
    form: fc.oneof(someOf(route.startsWith('/oauth') ? linkFields : fields, 0), someOf(linkFields, 3)),
    broken: weighted([1, brokenBodies], [9, fc.constant(undefined)]),
  })

  async function send({ who, method, query, form, broken }) {
    const path = `${route.replace(/:\w+|\*/, 'x')}?${asForm(query)}`
    const csrf = browsers[who].cookies.get('postern_csrf')
    const body = broken
      ? { body: broken.body, headers: { 'content-type': broken.type } }
      : { form: asForm({ ...form, csrf }) }
    const reply = await browsers[who].send(method, path, { address: freshAddress(), ...(method === 'POST' && body) })
    expectSoundPage(reply)
    if (who === 'anonymous' && /^\/(console|ui\/account)/.test(route)) expect(reply.status).not.toBe(200)
  }

  const numRuns = methods.includes('POST') ? FUZZING.numRuns : FUZZING.numRuns / 4
  await fc.assert(fc.asyncProperty(attempts, send), {
    ...FUZZING,
    numRuns,
    seed: FUZZING.seed + paths.findIndex(([path]) => path === route),
  })
})

test('no secret has reached the log', async () => {
  await logLineOf(service, await service.get('/health'))
  expectCleanLogs(service, secrets)
})
