import { decodeJwt } from 'jose'
import { describe, expect, test } from 'vitest'
import { createPasskey, html, SITE_HOST, serveForTest } from '../../../sdk/client/site.ts'
import { addAuthenticator, describeInBrowser } from '../../../support/browser.ts'
import {
  atOnce,
  bodyOf,
  login,
  passwordBlock,
  signIn,
  tally,
  verdict,
  withPassword,
  withWrongPassword,
} from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { useSetting } from '../../../support/situations.ts'

const REFUSED = '401 login_failed'

describeInBrowser('passkeys, in Chromium through the JSON API', (browser) => {
  const service = useService()

  /** A browser with an authenticator of its own, on a page of the service unless told otherwise. */
  async function newDevice(url = `${service.url}/health`, options?) {
    const page = await browser.newPage()
    await page.goto(url)
    const assert = async (json) => {
      const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(json)
      return (await navigator.credentials.get({ publicKey })).toJSON()
    }
    return {
      page,
      ...(await addAuthenticator(page, options)),
      create: (json) => createPasskey(page, json),
      /** The block that answers a challenge. */
      sign: async ({ challenge, options }) => ({
        challenge,
        credential: await page.evaluate(assert, options),
      }),
    }
  }

  async function anotherOrigin(host = 'localhost') {
    return `http://${host}:${(await serveForTest(async () => html('<title>Site</title>'))).port}`
  }

  const beginEnrolment = async (token) => bodyOf(await service.post('/account/factors/passkey', {}, { token }))
  const confirm = (token, fields) => service.post('/account/factors/passkey/confirm', fields, { token })

  async function enrol(device, token, label?) {
    const { challenge, options } = await beginEnrolment(token)
    return confirm(token, { challenge, label, credential: await device.create(options) })
  }

  async function newcomer(fields?) {
    const user = await service.createUser(fields)
    return { user, token: (await signIn(service, user)).access_token }
  }

  /** A user with a passkey on a device. */
  async function owner(given?, label?) {
    const [{ user, token }, device] = [await newcomer(), given ?? (await newDevice())]
    return { user, token, device, ...bodyOf(await enrol(device, token, label), 201) }
  }

  const ask = async (fields = {}) => bodyOf(await service.post('/login/challenge', { method: 'passkey', ...fields }))
  const present = (passkey, options?) => login(service, { passkey }, options)
  const alone = async (device, options?) => present(await device.sign(await ask()), options)

  async function afterPassword(user, device) {
    const { receipt } = bodyOf(await withPassword(service, user), 401)
    return present(await device.sign(await ask({ receipt })), { receipt })
  }

  const amrOf = (reply) => decodeJwt(bodyOf(reply).access_token).amr
  const factors = async (token) => bodyOf(await service.get('/account/factors', { token })).items

  describe('as a second factor', () => {
    test('ends password-only login, and completes it', async () => {
      const { user, device, recovery_codes } = await owner()
      expect(recovery_codes).toHaveLength(10)
      const first = bodyOf(await withPassword(service, user), 401)
      expect(first).toMatchObject({ error: 'mfa_required', methods: ['passkey', 'recovery'] })
      expect(amrOf(await afterPassword(user, device))).toEqual(['pwd', 'hwk', 'mfa'])
    })

    test('works with a security key that keeps no passkey and has no PIN', async () => {
      const key = { transport: 'usb', hasResidentKey: false, hasUserVerification: false, isUserVerified: false }
      const { user, device } = await owner(await newDevice(undefined, key))
      expect(amrOf(await afterPassword(user, device))).toEqual(['pwd', 'hwk', 'mfa'])
    })

    test("does not take another user's passkey, whoever it claims to be", async () => {
      const [victim, other] = [await owner(), await owner()]
      const block = await other.device.sign(await ask())
      const { credential } = block
      const own = (await victim.device.sign(await ask())).credential
      const as = (userHandle, id = credential.id) => ({
        ...block,
        credential: { ...credential, id, rawId: id, response: { ...credential.response, userHandle } },
      })
      for (const passkey of [block, as(null), as(own.response.userHandle), as(own.response.userHandle, own.id)]) {
        expect(verdict(await login(service, { password: passwordBlock(victim.user), passkey }))).toBe(REFUSED)
      }
      expect(bodyOf(await present(block)).user.id).toBe(other.user.id)
    })
  })

  describe('alone', () => {
    test('logs in with no user name, and counts as two factors', async () => {
      const { user, device } = await owner()
      const reply = await alone(device)
      expect(bodyOf(reply).user.id).toBe(user.id)
      expect(amrOf(reply)).toEqual(['hwk', 'mfa'])
    })

    test('is refused without user verification, which is still enough after a password', async () => {
      const { user, device } = await owner()
      await device.send('setResponseOverrideBits', { isBadUV: true })
      expect(verdict(await alone(device))).toBe(REFUSED)
      expect(verdict(await afterPassword(user, device))).toBe('200')
    })

    test.for(['isBogusSignature', 'isBadUP'])('is refused when the authenticator has %s', async (fault) => {
      const { device } = await owner()
      await device.send('setResponseOverrideBits', { [fault]: true })
      expect(verdict(await alone(device))).toBe(REFUSED)
    })

    test('tells an anonymous caller of no passkey, and never repeats a challenge of 256 bits', async () => {
      const { user } = await owner()
      const asked = await Promise.all([ask(), ask({ user: { name: user.name } }), ask({ user: { name: 'nobody' } })])
      for (const { options } of asked) {
        expect(options).toMatchObject({ userVerification: 'required', challenge: expect.stringMatching(/^[\w-]{43}$/) })
        expect(options.allowCredentials ?? []).toEqual([])
      }
      expect(new Set(asked.map(({ options }) => options.challenge)).size).toBe(3)
    })

    test('is spared by the account lock, which holds for the password', async () => {
      const { user, device } = await owner()
      for (let i = 0; i < 20; i++) await withWrongPassword(service, user)
      expect(verdict(await withPassword(service, user))).toBe('429 account_locked')
      expect(verdict(await alone(device))).toBe('200')
      expect(verdict(await withPassword(service, user))).toBe('429 account_locked')
    })

    test('is not spared by the address lock', async () => {
      const [{ user, device }, address] = [await owner(), '198.19.200.1']
      for (let i = 0; i < 5; i++) await withWrongPassword(service, user, { address })
      expect(verdict(await alone(device, { address }))).toBe('429 address_locked')
    })

    test('is refused for a disabled account, and where the rules leave it out', async () => {
      const { user, device } = await owner()
      const change = (fields) => service.admin('PATCH', `/admin/users/${user.id}`, fields)
      await change({ enabled: false })
      expect(verdict(await alone(device))).toBe(REFUSED)
      await change({ enabled: true, rules: [['password', 'passkey']] })
      expect(verdict(await alone(device))).toBe(REFUSED)
      expect(verdict(await afterPassword(user, device))).toBe('200')
    })
  })

  describe('an assertion', () => {
    test('works once, even when sent ten times at once', async () => {
      const block = await (await owner()).device.sign(await ask())
      expect(tally(await atOnce(10, () => present(block)))).toEqual({ 200: 1, [REFUSED]: 9 })
      expect(verdict(await present(block))).toBe(REFUSED)
    })

    test('spends its challenge, whatever the counter says, and fits no other', async () => {
      const [{ device }, asked] = [await owner(), await ask()]
      expect(verdict(await present(await device.sign(asked)))).toBe('200')
      const again = await device.sign(asked)
      expect(verdict(await present(again))).toBe(REFUSED)
      expect(verdict(await present({ ...again, challenge: (await ask()).challenge }))).toBe(REFUSED)
    })

    test('is refused after five minutes', async () => {
      const block = await (await owner()).device.sign(await ask())
      await service.advanceClock(301_000)
      expect(verdict(await present(block))).toBe(REFUSED)
    })

    test('is refused from a clone whose counter has fallen behind', async () => {
      const [{ device }, clone] = [await owner(), await newDevice()]
      await clone.send('addCredential', { credential: (await device.credentials())[0] })
      expect(verdict(await alone(device))).toBe('200')
      expect(verdict(await alone(clone))).toBe(REFUSED)
    })

    test('gets a 400 or a 401, never a 500, when it is malformed', async () => {
      const { challenge, credential } = await (await owner()).device.sign(await ask())
      const withField = (name, value) => ({ ...credential, response: { ...credential.response, [name]: value } })
      for (const name of ['clientDataJSON', 'authenticatorData', 'signature', 'userHandle']) {
        expect(verdict(await present({ challenge, credential: withField(name, 'AAAA') })), name).toBe(REFUSED)
        expect(verdict(await present({ challenge, credential: withField(name, '%') })), name).toBe(
          '400 invalid_request',
        )
      }
    })
  })

  describe('several to an account', () => {
    test('each has a label and works, until it is removed', async () => {
      const { token, device: laptop, factor } = await owner(undefined, 'Laptop')
      const phone = await newDevice()
      const second = bodyOf(await enrol(phone, token, '<b>手机</b>'), 201)
      expect(second).not.toHaveProperty('recovery_codes')
      const labels = (await factors(token)).filter(({ method }) => method === 'passkey').map(({ label }) => label)
      expect(labels).toEqual(['Laptop', '<b>手机</b>'])
      const onLaptop = bodyOf(await alone(laptop)).access_token

      expect(verdict(await service.request('DELETE', `/account/factors/${factor.id}`, { token }))).toBe('204')
      expect(verdict(await alone(laptop))).toBe(REFUSED)
      expect(verdict(await service.get('/userinfo', { token: onLaptop }))).toBe('401 invalid_token')
      expect(verdict(await alone(phone))).toBe('200')
    })

    test('removing the last takes the recovery codes, and brings back password-only login', async () => {
      const { user, token, factor } = await owner()
      await service.request('DELETE', `/account/factors/${factor.id}`, { token })
      expect(await factors(token)).toEqual([])
      expect(verdict(await withPassword(service, user))).toBe('200')
    })

    test('one device is not enrolled twice', async () => {
      const { token, device } = await owner()
      await expect(enrol(device, token)).rejects.toThrow(/InvalidStateError/)
    })

    test('an enrolment works once, and only for the account that began it', async () => {
      const [{ token }, other, device] = [await newcomer(), await newcomer(), await newDevice()]
      const { challenge, options } = await beginEnrolment(token)
      const answer = { challenge, credential: await device.create(options) }
      expect(verdict(await confirm(other.token, answer))).toBe(REFUSED)
      expect(verdict(await confirm(token, answer))).toBe('201')
      expect(verdict(await confirm(token, answer))).toBe(REFUSED)
    })
  })

  describe('the relying party', () => {
    test("is by default the issuer's host under the pages' title, and knows a user by a random handle", async () => {
      const { user, token } = await newcomer()
      const { options } = await beginEnrolment(token)
      expect(options).toMatchObject({ rp: { id: 'localhost', name: 'Postern' }, user: { name: user.name } })
      expect(Buffer.from(options.user.id, 'base64url').toString()).not.toContain(user.id)
    })

    test('refuses a login and an enrolment from an origin until it is listed', async () => {
      const [{ device }, origin] = [await owner(), await anotherOrigin()]
      const [{ token }, fresh] = [await newcomer(), await newDevice(origin)]
      await device.page.goto(origin)
      const tries = async () => [verdict(await alone(device)), verdict(await enrol(fresh, token))]
      expect(await tries()).toEqual([REFUSED, REFUSED])
      await useSetting(service, 'auth/origins', [origin])
      expect(await tries()).toEqual(['200', '201'])
    })

    test('has origins of its own, if they are set, and publishes them', async () => {
      const [{ device }, listed, chosen] = [await owner(), await anotherOrigin(), await anotherOrigin()]
      await useSetting(service, 'auth/origins', [listed])
      await useSetting(service, 'auth/passkey', { origins: [chosen] })
      expect(bodyOf(await service.get('/.well-known/webauthn'))).toEqual({ origins: [service.url, chosen] })
      await device.page.goto(listed)
      expect(verdict(await alone(device))).toBe(REFUSED)
      await device.page.goto(chosen)
      expect(verdict(await alone(device))).toBe('200')
    })

    test('can be a parent domain with a name of its own, which voids the passkeys of the old one', async () => {
      const old = await owner()
      const [www, app] = [await anotherOrigin(`www.${SITE_HOST}`), await anotherOrigin(`app.${SITE_HOST}`)]
      await useSetting(service, 'auth/passkey', { rpId: SITE_HOST, rpName: 'Shop', origins: [www, app] })
      const { token, device } = await owner(await newDevice(www))
      expect((await beginEnrolment(token)).options.rp).toEqual({ id: SITE_HOST, name: 'Shop' })
      await device.page.goto(app)
      expect(verdict(await alone(device))).toBe('200')

      const { challenge, options } = await ask()
      const block = await old.device.sign({ challenge, options: { ...options, rpId: 'localhost' } })
      expect(verdict(await present(block))).toBe(REFUSED)
    })
  })
})
