import { createHash, createHmac } from 'node:crypto'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { json, serve } from '../../../../src/local/http.ts'
import { signAliyun } from '../../../../src/worker/core/messages/providers/aliyun-signature.ts'
import { signWebhook } from '../../../../src/worker/core/messages/providers/webhook.ts'
import { bodyOf, codeBlock, freshEmail, freshPhone, login, verdict, withPassword } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { DAY, eventually, logLineOf, SECOND, useSetting } from '../../../support/situations.ts'

// Stands in for every provider. Each test says how it answers, and then checks what it was sent.
const calls = []
let answer = () => json(500, {})
const provider = await serve(async (call) => {
  calls.push(call)
  return answer(call)
})
afterAll(() => provider[Symbol.asyncDispose]())
beforeEach(() => void calls.splice(0))

const ACCOUNT_SID = `AC${'0123456789abcdef'.repeat(2)}`
const service = useService({
  env: {
    SMS_PROVIDER: 'twilio',
    TWILIO_URL: provider.url,
    TWILIO_ACCOUNT_SID: ACCOUNT_SID,
    TWILIO_AUTH_TOKEN: 'twilio-token',
    TWILIO_FROM: '+15005550006',
    EMAIL_PROVIDER: 'resend',
    RESEND_URL: provider.url,
    RESEND_API_KEY: 're_key',
    EMAIL_FROM: 'Shop <login@shop.example>',
  },
})

/** Takes a user to the SMS step. `ask` asks for the code, and `enter` gives it. */
async function atSmsStep(worker, phone = freshPhone()) {
  const { receipt } = (await withPassword(worker, await worker.createUser({ phone }))).body
  return {
    ask: (options?) => worker.post('/login/challenge', { method: 'sms', receipt }, options),
    enter: async (code, challenge) => verdict(await login(worker, { sms: codeBlock(code, challenge) }, { receipt })),
  }
}

describe('Twilio', () => {
  const queued = () => json(201, { sid: 'SM1', status: 'queued' })

  test('gets a form with Basic auth, the plus sign, a short validity and the WebOTP line', async () => {
    answer = queued
    const { ask, enter } = await atSmsStep(service, '00447400123456')
    const { challenge } = bodyOf(await ask())
    const [{ method, path, headers, body }] = calls
    expect([method, path]).toEqual(['POST', `/2010-04-01/Accounts/${ACCOUNT_SID}/Messages.json`])
    expect(headers.authorization).toBe(`Basic ${btoa(`${ACCOUNT_SID}:twilio-token`)}`)
    expect(headers['content-type']).toMatch(/^application\/x-www-form-urlencoded/)
    const { Body, ...fields } = Object.fromEntries(new URLSearchParams(body))
    expect(fields).toEqual({ To: '+447400123456', From: '+15005550006', ValidityPeriod: '300' })
    expect(Body).toMatch(/^(\d{6}) is your Postern code to log in\..*\n\n@localhost #\1$/)
    expect(await enter(Body.slice(0, 6), challenge)).toBe('200')
  })

  test('gets Chinese where the request asks for it', async () => {
    answer = queued
    await (await atSmsStep(service)).ask({ headers: { 'accept-language': 'zh-CN' } })
    expect(new URLSearchParams(calls[0].body).get('Body')).toMatch(
      /^【Postern】验证码 (\d{6})，用于登录.*\n\n@localhost #\1$/,
    )
  })

  test.each([
    [400, 21211, 'twilio: HTTP 400 21211'],
    [429, 20429, 'twilio: HTTP 429 20429'],
    [400, 572006, 'twilio: HTTP 400 572006 (a trial account cannot send its own text, so upgrade it)'],
  ])('a refusal (%i, %i) is a 503 that uses no allowance, with its reason in the log', async (status, code, detail) => {
    answer = ({ body }) => json(status, { code, message: body })
    const { ask } = await atSmsStep(service)
    const reply = await ask()
    expect([verdict(reply), calls.length]).toEqual(['503 unavailable', 1])
    expect((await logLineOf(service, reply)).detail).toBe(detail)
    answer = queued
    expect(verdict(await ask())).toBe('200')
  })

  test.each([
    ['a 5xx', () => json(502, {})],
    ['a 408', () => json(408, {})],
    ['a redirect', () => json(302, {}, { location: `${provider.url}/elsewhere` })],
    ['a dropped connection', () => Promise.reject()],
    ['silence', () => new Promise(() => {})],
  ])('after %s the message may have left, so it counts against the number and the total', async (_, failure) => {
    await service.advanceClock(DAY)
    await useSetting(service, 'auth/messages', { dailyTotal: 2 })
    answer = failure
    const { ask } = await atSmsStep(service)
    const reply = await ask()
    expect(verdict(reply)).toBe('503 unavailable')
    expect((await logLineOf(service, reply)).detail).toMatch(/^twilio: (HTTP \d{3}|\w*Error)$/)
    answer = queued
    const askAnother = async () => (await atSmsStep(service)).ask()
    const later = [await ask(), await askAnother(), await askAnother()]
    expect([later.map(({ status }) => status), calls.length]).toEqual([[429, 200, 429], 2])
  })

  test.each([
    ['the code', (form) => `bad_${form.get('Body').slice(0, 6)}`],
    ['the number', (form) => Number(form.get('To'))],
    ['a secret', () => 'wrong.twilio-token'],
    ['a sentence', () => 'is your Postern code'],
    ['an object', () => ({ toString: 1 })],
  ])('a reason that is %s stays out of the log', async (_, quote) => {
    answer = ({ body }) => json(400, { code: quote(new URLSearchParams(body)) })
    const reply = await (await atSmsStep(service)).ask()
    expect((await logLineOf(service, reply)).detail).toBe('twilio: HTTP 400')
  })

  test('a refused reset code could be guessed at, so it counts against the number, but not the total', async () => {
    await service.advanceClock(DAY)
    await useSetting(service, 'auth/messages', { dailyTotal: 1 })
    const [user, other] = await Promise.all(
      [0, 1].map(() => service.createUser({ phone: freshPhone(), phoneVerified: true })),
    )
    const failed = (text) => eventually(() => expect(service.logs.join()).toContain(text))
    answer = () => json(400, { code: 21610 })
    await service.post('/password/reset', { user: { name: user.name } })
    await failed('HTTP 400 21610')
    answer = queued
    await service.post('/password/reset', { user: { id: user.id } })
    await failed('"background":true,"error":"rate_limited"')
    await service.post('/password/reset', { user: { id: other.id } })
    await eventually(() =>
      expect(calls.map(({ body }) => new URLSearchParams(body).get('To'))).toEqual([user.phone, other.phone]),
    )
  })
})

describe('Resend', () => {
  async function askReset() {
    const { name, email } = await service.createUser({ email: freshEmail(), emailVerified: true })
    const reply = await service.post('/password/reset', { user: { name } })
    await eventually(() => expect(calls).toHaveLength(1))
    return { reply, email }
  }

  test('gets JSON with a bearer key', async () => {
    answer = () => json(200, { id: '1' })
    const { email } = await askReset()
    const [{ method, path, headers, body }] = calls
    expect([method, path, headers.authorization]).toEqual(['POST', '/emails', 'Bearer re_key'])
    expect(JSON.parse(body)).toEqual({
      from: 'Shop <login@shop.example>',
      to: [email],
      subject: 'Your Postern code',
      html: expect.stringMatching(/^<!doctype html>.*>\d{6}</s),
      text: expect.stringMatching(/^\d{6} is your Postern code to reset your password\..*it\.$/),
    })
  })

  test('an anonymous reply comes before the send, whose failure is only logged, and whose code works', async () => {
    const held = Promise.withResolvers()
    answer = () => held.promise
    const { challenge } = bodyOf((await askReset()).reply)
    held.resolve(json(500, { name: 'application_error' }))
    await eventually(() => expect(service.logs.join()).toContain('resend: HTTP 500 application_error'))
    const passcode = JSON.parse(calls[0].body).text.slice(0, 6)
    const reply = await service.post('/password/reset/confirm', {
      challenge,
      passcode,
      password: 'a brand new lantern',
    })
    expect(verdict(reply)).toBe('204')
    await eventually(() => expect(calls[1].body).toContain('Your password was changed'))
  })

  test.each([
    ['rate_limit_exceeded', 2],
    ['daily_quota_exceeded', 1],
  ])('after a 429 for %s, the tries are %i, under one idempotency key', async (name, tries) => {
    answer = () => json(429, { name })
    await askReset()
    await eventually(() => expect(service.logs.join()).toContain(`resend: HTTP 429 ${name}`))
    const sent = calls.map(({ headers, body }) => [headers['idempotency-key'], body])
    expect(sent).toEqual(Array(tries).fill(sent[0]))
    expect(sent[0][0]).toMatch(/^[\w-]{36}$/)
  })
})

describe('Alibaba Cloud', () => {
  const env = {
    SMS_PROVIDER: 'aliyun',
    ALIYUN_URL: provider.url,
    ALIYUN_ACCESS_KEY_ID: 'key-id',
    ALIYUN_ACCESS_KEY_SECRET: 'key-secret',
    ALIYUN_SIGN_NAME: '小店 (上海)*',
    ALIYUN_TEMPLATE_CODE: 'SMS_1',
    ALIYUN_INTERNATIONAL_TEMPLATE_CODE: 'SMS_2',
  }
  const worker = {}
  beforeAll(async () => void Object.assign(worker, await service.addWorker({ env })))
  const sha256 = (text) => createHash('sha256').update(text).digest('hex')

  test('the published example is signed as published', async () => {
    const call = {
      host: 'ecs.cn-shanghai.aliyuncs.com',
      action: 'RunInstances',
      version: '2014-05-26',
      date: '2023-10-26T10:22:32Z',
      nonce: '3156853299f313e23d1673dc12e1703d',
      parameters: { RegionId: 'cn-shanghai', ImageId: 'win2019_1809_x64_dtc_zh-cn_40G_alibase_20230811.vhd' },
    }
    const { headers } = await signAliyun(call, 'YourAccessKeyId', 'YourAccessKeySecret')
    expect(headers.authorization).toMatch(
      /,Signature=06563a9e1b43f5dfe96b81484da74bceab24a1d853912eee15083a6f0f3283c0$/,
    )
  })

  test.each([
    ['+8613800138000', '13800138000', 'SMS_1'],
    ['+447400999888', '447400999888', 'SMS_2'],
  ])('a code for %s goes as a template, signed over what was sent', async (phone, PhoneNumbers, TemplateCode) => {
    answer = () => json(200, { Code: 'OK' })
    const { ask, enter } = await atSmsStep(worker, phone)
    const { challenge } = bodyOf(await ask())
    const [{ path, headers, body }] = calls
    const query = path.slice('/?'.length)
    const { TemplateParam, ...fields } = Object.fromEntries(new URLSearchParams(query))
    expect(fields).toEqual({ PhoneNumbers, SignName: env.ALIYUN_SIGN_NAME, TemplateCode })
    expect(query).toMatch(/^[\w.~%&=-]+$/)
    expect(headers).toMatchObject({ 'x-acs-action': 'SendSms', 'x-acs-version': '2017-05-25' })

    const names = Object.keys(headers)
      .filter((name) => /^(host|x-acs-.*)$/.test(name))
      .toSorted()
    const lines = names.map((name) => `${name}:${headers[name]}\n`).join('')
    const request = ['POST', '/', query, lines, names.join(';'), sha256(body)].join('\n')
    const signature = createHmac('sha256', 'key-secret')
      .update(`ACS3-HMAC-SHA256\n${sha256(request)}`)
      .digest('hex')
    expect(headers.authorization).toBe(
      `ACS3-HMAC-SHA256 Credential=key-id,SignedHeaders=${names.join(';')},Signature=${signature}`,
    )
    expect(await enter(JSON.parse(TemplateParam).code, challenge)).toBe('200')
  })

  test.each([
    ['isv.BUSINESS_LIMIT_CONTROL', '429 rate_limited', '60', '200'],
    ['isv.AMOUNT_NOT_ENOUGH', '503 unavailable', null, '200'],
    ['isp.SYSTEM_ERROR', '503 unavailable', null, '429 rate_limited'],
  ])('%s with HTTP 200 is a %s', async (Code, expected, retryAfter, next) => {
    answer = () => json(200, { Code })
    const { ask } = await atSmsStep(worker)
    const reply = await ask()
    expect([verdict(reply), reply.headers.get('retry-after')]).toEqual([expected, retryAfter])
    expect((await logLineOf(worker, reply)).detail).toBe(`aliyun: HTTP 200 ${Code}`)
    answer = () => json(200, { Code: 'OK' })
    expect(verdict(await ask())).toBe(next)
  })

  test('a second code waits a minute, also for an anonymous caller, who would not hear of a refusal', async () => {
    const ask = async () => (await worker.post('/password/reset', { user: { name: 'nobody' } })).status
    expect(await ask()).toBe(200)
    await worker.advanceClock(31 * SECOND)
    expect(await ask()).toBe(429)
    await worker.advanceClock(30 * SECOND)
    expect(await ask()).toBe(200)
  })

  test('the international site gets a template for the mainland, and the text for elsewhere', async () => {
    const abroad = await service.addWorker({ env: { ...env, ALIYUN_SITE: 'international', ALIYUN_SENDER_ID: 'Shop' } })
    answer = () => json(200, { ResponseCode: 'OK' })
    for (const phone of ['+8613800138001', '+447400999777']) bodyOf(await (await atSmsStep(abroad, phone)).ask())
    expect(calls.map(({ headers }) => `${headers['x-acs-action']} ${headers['x-acs-version']}`)).toEqual([
      'SendMessageWithTemplate 2018-05-01',
      'SendMessageToGlobe 2018-05-01',
    ])
    expect(calls.map(({ path }) => Object.fromEntries(new URLSearchParams(path.slice(2))))).toEqual([
      {
        To: '8613800138001',
        From: env.ALIYUN_SIGN_NAME,
        TemplateCode: 'SMS_1',
        TemplateParam: expect.stringMatching(/^{"code":"\d{6}"}$/),
      },
      { To: '447400999777', From: 'Shop', Message: expect.stringMatching(/^\d{6} is your Postern code/) },
    ])
  })
})

test('the example of Standard Webhooks is signed as published', async () => {
  const example = [
    'MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw',
    'msg_p5jXN8AQM9LWM0D4loKWxJek',
    1614265330,
    '{"test": 2432232314}',
  ]
  expect(await signWebhook(...example)).toBe('v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=')
})

test('with Turnstile keys, an anonymous message needs a token that passes', async () => {
  const worker = await service.addWorker({
    env: { TURNSTILE_URL: provider.url, TURNSTILE_SITE_KEY: 'site', TURNSTILE_SECRET_KEY: 'turnstile-secret' },
  })
  await worker.setSetting('auth/policy', { signUp: true, rules: [['sms', 'password']] })
  answer = ({ body }) => json(200, { success: JSON.parse(body).response === 'human' })
  const requests = {
    '/password/reset': { user: { name: 'someone' } },
    '/login/challenge': { method: 'sms', user: { name: 'someone' } },
    '/signup': { email: freshEmail(), password: 'a brand new lantern' },
  }
  for (const [path, body] of Object.entries(requests)) {
    const send = async (turnstile) => verdict(await worker.post(path, { ...body, turnstile }, { address: '192.0.2.7' }))
    expect([await send(), await send('robot'), await send('human')]).toEqual([
      '400 invalid_request',
      '403 forbidden',
      '200',
    ])
  }
  expect(calls[0].path).toBe('/turnstile/v0/siteverify')
  expect(JSON.parse(calls[0].body)).toEqual({ secret: 'turnstile-secret', response: 'robot', remoteip: '192.0.2.7' })

  for (const [status, reason, expected] of [
    [400, 'invalid-input-secret', '503 misconfigured'],
    [200, 'invalid-input-secret', '503 misconfigured'],
    [200, 'timeout-or-duplicate', '403 forbidden'],
    [500, 'internal-error', '503 unavailable'],
  ]) {
    answer = () => json(status, { success: false, 'error-codes': [reason] })
    const reply = await worker.post('/password/reset', { user: { name: 'another' }, turnstile: 'human' })
    expect(verdict(reply)).toBe(expected)
    expect((await logLineOf(worker, reply)).detail).toContain(`turnstile: HTTP ${status} ${reason}`)
  }
})
