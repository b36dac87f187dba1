import { decodeJwt } from 'jose'
import * as oidc from 'openid-client'
import { beforeAll, describe, expect, test } from 'vitest'
import {
  bodyOf,
  codeBlock,
  enrolTotp,
  freshEmail,
  freshSecret,
  login,
  nextCode,
  refresh,
  signIn,
  totpCode,
  totpUser,
  verdict,
  withPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { MINUTE, usePolicy, useSetting } from '../../../support/situations.ts'
import { importPerson } from '../../faults/people.ts'
import { authorization, isLive, visitor } from '../../ui/pages/visitor.ts'
import { introspect } from './grants.ts'

const service = useService()

const BACK = 'https://app.example/back'
const APP = { redirect_uris: [BACK], response_types: ['code', 'id_token'] }
const MFA = { acr_values: 'mfa' }
const UNMET = 'unmet_authentication_requirements'
const NEW_PASSWORD = 'a-lantern-by-the-gate'

beforeAll(async () => {
  await service.setSetting('clients/app', APP)
  await service.setSetting('clients/bank', { ...APP, require_mfa: true })
})

const flow = (client, more?) => authorization(service, client, BACK, more)
const errorOf = ({ location }) => new URL(location).searchParams.get('error')
const acrOf = ({ access_token }) => decodeJwt(access_token).acr
const asksPassword = ({ text }) => text.includes('name="password"')

/** A browser that logged in with a password alone. `withTotp` gives the account an authenticator afterwards. */
async function signedOn({ withTotp = false, ...fields } = {}) {
  const [user, browser] = [await service.createUser(fields), visitor(service)]
  await browser.logIn(user)
  const totpSecret = freshSecret()
  if (withTotp) bodyOf(await service.admin('PATCH', `/admin/users/${user.id}`, { totpSecret }))
  return { user, browser, answer: (page) => browser.submit(page, { passcode: totpCode(service, totpSecret) }) }
}

/** From the choice of factors to the page after the recovery codes. */
async function enrol(browser, choice, meanwhile?) {
  const page = await browser.submit(choice, { method: 'totp' })
  const [, secret] = /secret=([A-Z2-7]+)/.exec(page.text)
  await meanwhile?.()
  const codes = await browser.submit(page, { passcode: totpCode(service, secret) })
  return asksPassword(codes) ? codes : browser.submit(codes)
}

describe('at the hosted page', () => {
  test('openid-client steps up, and the user is asked only for what is missing', async () => {
    const config = await oidc.discovery(new URL(service.url), 'app', undefined, oidc.None(), {
      execute: [oidc.allowInsecureRequests],
    })
    expect(config.serverMetadata().acr_values_supported).toEqual(['sfa', 'mfa'])
    const { browser, answer } = await signedOn({ withTotp: true })
    const pkceCodeVerifier = oidc.randomPKCECodeVerifier()
    const pkce = {
      code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: 'S256',
    }
    const ask = (more?) =>
      browser.open(oidc.buildAuthorizationUrl(config, { redirect_uri: BACK, scope: 'openid', ...pkce, ...more }).href)
    const redeem = ({ location }) => oidc.authorizationCodeGrant(config, new URL(location), { pkceCodeVerifier })

    const weak = await redeem(await ask())
    const page = await ask(MFA)
    expect(asksPassword(page)).toBe(false)
    const strong = await redeem(await answer(page))
    expect(strong.claims()).toMatchObject({ acr: 'mfa', amr: ['pwd', 'otp', 'mfa'] })
    for (const [tokens, acr] of [
      [weak, 'sfa'],
      [strong, 'mfa'],
    ]) {
      const next = await oidc.refreshTokenGrant(config, tokens.refresh_token)
      expect([next.claims().acr, acrOf(next), (await introspect(service, next.access_token)).acr]).toEqual([
        acr,
        acr,
        acr,
      ])
    }
    expect(acrOf(await redeem(await ask({ ...MFA, prompt: 'none' })))).toBe('mfa')
  })

  test('require_mfa holds for the sign-on cookie, whatever is asked for', async () => {
    const { browser, answer } = await signedOn({ withTotp: true })
    expect(errorOf(await browser.open(flow('bank', { prompt: 'none' }).path))).toBe('login_required')
    const idToken = { response_type: 'id_token', response_mode: 'form_post', nonce: 'n' }
    expect((await browser.open(flow('bank', idToken).path)).text).toContain('name="passcode"')
    const { path, exchange } = flow('bank', { acr_values: 'sfa' })
    expect(acrOf(await exchange((await answer(await browser.open(path))).location))).toBe('mfa')
  })

  test('require_mfa is met by a passkey alone, if it verified its user', async () => {
    const { name, passkey } = await importPerson(service, { methods: ['password', 'passkey'] })
    const [browser, { path, exchange }] = [visitor(service), flow('bank')]
    async function logIn(userVerified) {
      const { challenge, options } = bodyOf(await service.post('/login/challenge', { method: 'passkey' }))
      const credential = JSON.stringify(passkey.answer(options.challenge, userVerified))
      return browser.submit(await browser.open(path), { method: 'passkey', name, challenge, credential })
    }
    expect([(await logIn(false)).status, await browser.isLoggedIn()]).toEqual([401, false])
    expect(acrOf(await exchange((await logIn(true)).location))).toBe('mfa')
  })

  test('require_mfa is met by a passkey after the password of a sign-on', async () => {
    const person = await importPerson(service, { methods: ['password', 'passkey'], rules: [['password']] })
    const [browser, { path, exchange }] = [visitor(service), flow('bank')]
    await browser.logIn({ name: person.name, password: person.password })
    const page = await browser.open(path)
    expect(asksPassword(page)).toBe(false)
    const [, challenge] = /challenge&quot;:&quot;([\w-]+)/.exec(page.text)
    const credential = JSON.stringify(person.passkey.answer(challenge, false))
    const { location } = await browser.submit(page, { credential }, '/ui/login/answer')
    expect(acrOf(await exchange(location))).toBe('mfa')
  })

  test('someone with no second factor logs in, enrols one and goes on', async () => {
    const [browser, { path, exchange }] = [visitor(service), flow('app', { ...MFA, max_age: '0' })]
    const done = await enrol(browser, await browser.logIn(await service.createUser(), path))
    expect(acrOf(await exchange(done.location))).toBe('mfa')
  })

  test('enrolment needs a first factor of the last 10 minutes, to its very end', async () => {
    const [{ browser, user }, { path, exchange }] = [await signedOn(), flow('app', MFA)]
    await service.advanceClock(9 * MINUTE)
    expect(asksPassword(await enrol(browser, await browser.open(path), () => service.advanceClock(2 * MINUTE)))).toBe(
      true,
    )
    expect(asksPassword(await browser.open(path))).toBe(true)
    const done = await enrol(browser, await browser.logIn(user, path))
    expect(acrOf(await exchange(done.location))).toBe('mfa')
  })

  test('a step-up ends with the session that it builds on', async () => {
    const { browser, user, answer } = await signedOn({ withTotp: true })
    const page = await browser.open(flow('app', MFA).path)
    bodyOf(await service.admin('DELETE', `/admin/users/${user.id}/sessions`), 204)
    expect(asksPassword(await answer(page))).toBe(true)
  })

  test('a session that does not say which methods it passed still steps up', async () => {
    const { browser, user, answer } = await signedOn({ withTotp: true })
    await service.sql('UPDATE t_session SET passed = NULL WHERE userId = ?', [user.id])
    expect((await answer(await browser.open(flow('bank').path))).location).toContain('code=')
  })

  test('what cannot be met is an error, and any one of the values will do', async () => {
    const { browser } = await signedOn({ rules: [['password']] })
    const outcome = async (...args) => errorOf(await browser.open(flow(...args).path))
    expect([await outcome('app', MFA), await outcome('bank')]).toEqual([UNMET, UNMET])
    expect(await outcome('app', { acr_values: 'gold mfa sfa' })).toBeNull()
  })
})

describe('by the JSON API', () => {
  const client_id = 'bank'

  test('a password leads to the factor that the account holds, in a rule or not', async () => {
    const user = await totpUser(service, { rules: [['password']] })
    const { receipt, methods } = bodyOf(await withPassword(service, user, { client_id }), 401)
    expect(methods).toEqual(['totp'])
    expect(verdict(await service.post('/account/factors/totp', { receipt }))).toBe('401 invalid_receipt')
    expect(
      acrOf(bodyOf(await login(service, { totp: codeBlock(totpCode(service, user.totpSecret)) }, { receipt }))),
    ).toBe('mfa')
  })

  test('a sign-up leads to enrolment', async () => {
    await usePolicy(service, { signUp: true })
    const email = freshEmail()
    const { challenge } = bodyOf(await service.post('/signup', { email, password: NEW_PASSWORD }))
    const reply = await service.post('/signup/confirm', {
      challenge,
      passcode: await nextCode(service, email),
      client_id,
    })
    expect(verdict(reply)).toBe('403 enrollment_required')
    expect(acrOf(bodyOf((await enrolTotp(service, { receipt: reply.body.receipt })).reply, 201))).toBe('mfa')
  })

  test("a renewal gives no tokens on another client's receipt", async () => {
    const { receipt } = bodyOf(
      await withPassword(service, await service.createUser({ passwordChangedAt: '2020-01-01' })),
      403,
    )
    const reply = await service.post('/password/renew', { receipt, password: NEW_PASSWORD, client_id })
    expect(verdict(reply)).toBe('403 enrollment_required')
  })

  test('once a client requires MFA, its weaker sessions are not refreshed', async () => {
    const weak = await signIn(service, await service.createUser(), { client_id: 'app' })
    const strong = await signIn(service, await totpUser(service), { client_id: 'app' })
    await useSetting(service, 'clients/app', { ...APP, require_mfa: true })
    expect(verdict(await refresh(service, weak.refresh_token))).toBe('400 invalid_grant')
    expect(await isLive(service, bodyOf(await refresh(service, strong.refresh_token)))).toBe(true)
  })
})
