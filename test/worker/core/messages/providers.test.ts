import { createHash, createHmac } from 'node:crypto'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { json, serve } from '../../../../src/local/http.ts'
import { signAliyun } from '../../../../src/worker/core/messages/providers/aliyun.ts'
import { signWebhook } from '../../../../src/worker/core/messages/providers/webhook.ts'
import { bodyOf, codeBlock, freshEmail, freshPhone, login, verdict, withPassword } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { eventually, logLineOf } from '../../../support/situations.ts'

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
    ['an error', ({ body }) => json(400, { code: 21211, message: body })],
    ['a redirect', () => json(302, {}, { location: `${provider.url}/elsewhere` })],
    ['a dropped connection', () => Promise.reject()],
    ['silence', () => new Promise(() => {})],
  ])('%s is a 503, after one try, that uses no allowance and logs no code', async (_, failure) => {
    answer = failure
    const { ask } = await atSmsStep(service)
    const reply = await ask()
    expect([verdict(reply), calls.length]).toEqual(['503 unavailable', 1])
    expect((await logLineOf(service, reply)).detail).toMatch(/^twilio: (HTTP \d{3}|\w*Error)$/)
    answer = queued
    expect(verdict(await ask())).toBe('200')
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
      text: expect.stringMatching(/^\d{6} is your Postern code to reset your password\..*it\.$/),
    })
  })

  test("a stranger's reply comes before the send, whose failure is only logged", async () => {
    const held = Promise.withResolvers()
    answer = () => held.promise
    expect(verdict((await askReset()).reply)).toBe('200')
    held.resolve(json(500, {}))
    await eventually(() => expect(service.logs.join()).toContain('resend: HTTP 500'))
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
    ['+8613800138000', '13800138000'],
    ['+447400999888', '447400999888'],
  ])('a code for %s goes as a template, signed over what was sent', async (phone, PhoneNumbers) => {
    answer = () => json(200, { Code: 'OK' })
    const { ask, enter } = await atSmsStep(worker, phone)
    const { challenge } = bodyOf(await ask())
    const [{ path, headers, body }] = calls
    const query = path.slice('/?'.length)
    const { TemplateParam, ...fields } = Object.fromEntries(new URLSearchParams(query))
    expect(fields).toEqual({ PhoneNumbers, SignName: env.ALIYUN_SIGN_NAME, TemplateCode: 'SMS_1' })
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

  test('a refusal with HTTP 200 is a failure', async () => {
    answer = () => json(200, { Code: 'isv.BUSINESS_LIMIT_CONTROL' })
    const reply = await (await atSmsStep(worker)).ask()
    expect([reply.status, (await logLineOf(worker, reply)).detail]).toEqual([503, 'aliyun: isv.BUSINESS_LIMIT_CONTROL'])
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

test('with Turnstile keys, a message for a stranger needs a token that passes', async () => {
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
})
