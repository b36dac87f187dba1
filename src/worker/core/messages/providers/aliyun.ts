import { hex, hmac, randomBytes, sha256, utf8 } from '../../../platform/crypto.ts'
import { readJson } from '../../../platform/json.ts'
import { isoTime } from '../../../platform/time.ts'
import { type Provider, post, providerFailure } from '../message.ts'

export interface AliyunCall {
  host: string
  action: string
  version: string
  date: string
  nonce: string
  parameters: Record<string, string>
}

const rfc3986 = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)

/** Signs a POST with an empty body by ACS3-HMAC-SHA256. */
export async function signAliyun(
  { host, action, version, date, nonce, parameters }: AliyunCall,
  keyId: string,
  keySecret: string,
): Promise<{ query: string; headers: Record<string, string> }> {
  const query = Object.entries(parameters)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value]) => `${rfc3986(name)}=${rfc3986(value)}`)
    .join('&')
  const bodyHash = hex(await sha256(''))
  const headers = {
    'x-acs-action': action,
    'x-acs-content-sha256': bodyHash,
    'x-acs-date': date,
    'x-acs-signature-nonce': nonce,
    'x-acs-version': version,
  }
  const signed = Object.entries({ host, ...headers })
  const names = signed.map(([name]) => name).join(';')
  const lines = signed.map(([name, value]) => `${name}:${value}\n`).join('')
  const request = ['POST', '/', query, lines, names, bodyHash].join('\n')
  const signature = hex(await hmac(utf8(keySecret), `ACS3-HMAC-SHA256\n${hex(await sha256(request))}`))
  const authorization = `ACS3-HMAC-SHA256 Credential=${keyId},SignedHeaders=${names},Signature=${signature}`
  return { query, headers: { ...headers, authorization } }
}

/** Alibaba Cloud sends approved templates only, so the text goes unused, and a notice needs a template of its own. */
export const aliyun: Provider = async (ctx, { to, code }) => {
  const { ALIYUN_URL, ALIYUN_ACCESS_KEY_ID = '', ALIYUN_ACCESS_KEY_SECRET = '', ALIYUN_SIGN_NAME = '' } = ctx.config
  const template = code ? ctx.config.ALIYUN_TEMPLATE_CODE : ctx.config.ALIYUN_NOTICE_TEMPLATE_CODE
  if (!template) return
  const call = {
    host: new URL(ALIYUN_URL).host,
    action: 'SendSms',
    version: '2017-05-25',
    date: isoTime(ctx.now()).replace(/\.\d+Z$/, 'Z'),
    nonce: hex(randomBytes(16)),
    parameters: {
      PhoneNumbers: to.replace(/^\+(86)?/, ''),
      SignName: ALIYUN_SIGN_NAME,
      TemplateCode: template,
      TemplateParam: JSON.stringify({ code }),
    },
  }
  const { query, headers } = await signAliyun(call, ALIYUN_ACCESS_KEY_ID, ALIYUN_ACCESS_KEY_SECRET)
  const { text } = await post('aliyun', new URL(`/?${query}`, ALIYUN_URL), { headers })
  // A refusal also comes with HTTP 200.
  const result = (readJson(text) as { Code?: unknown } | undefined)?.Code
  if (result !== 'OK') throw providerFailure('aliyun', result)
}
