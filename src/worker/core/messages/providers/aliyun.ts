import type { Config } from '../../../platform/config.ts'
import { hex, randomBytes } from '../../../platform/crypto.ts'
import { isoTime, MINUTE } from '../../../platform/time.ts'
import { type Message, NotSent, type Provider } from '../message.ts'
import { failureOf, post } from '../post.ts'
import { signAliyun } from './aliyun-signature.ts'

type Action = { action: string; parameters: Record<string, string> } | undefined

const isMainland = ({ to }: Message): boolean => to.startsWith('+86')

/** A template is approved for the mainland or for elsewhere, and a notice needs one of its own. */
function templateFor(config: Config, message: Message): Record<string, string> | undefined {
  const [mainland, elsewhere] = message.code
    ? [config.ALIYUN_TEMPLATE_CODE, config.ALIYUN_INTERNATIONAL_TEMPLATE_CODE]
    : [config.ALIYUN_NOTICE_TEMPLATE_CODE, config.ALIYUN_INTERNATIONAL_NOTICE_TEMPLATE_CODE]
  const TemplateCode = isMainland(message) ? mainland : (elsewhere ?? mainland)
  return TemplateCode ? { TemplateCode, TemplateParam: JSON.stringify({ code: message.code }) } : undefined
}

function onChinaSite(config: Config, message: Message): Action {
  const template = templateFor(config, message)
  const parties = { PhoneNumbers: message.to.replace(/^\+(86)?/, ''), SignName: config.ALIYUN_SIGN_NAME ?? '' }
  return template && { action: 'SendSms', parameters: { ...parties, ...template } }
}

function onInternationalSite(config: Config, message: Message): Action {
  const { ALIYUN_SENDER_ID, ALIYUN_SIGN_NAME = '' } = config
  const To = message.to.slice(1)
  if (!isMainland(message)) {
    const parameters = { To, Message: message.text, ...(ALIYUN_SENDER_ID && { From: ALIYUN_SENDER_ID }) }
    return { action: 'SendMessageToGlobe', parameters }
  }
  const template = templateFor(config, message)
  return template && { action: 'SendMessageWithTemplate', parameters: { To, From: ALIYUN_SIGN_NAME, ...template } }
}

/** An account belongs to one of Alibaba Cloud's two sites, and each has its own API. */
const sites = {
  china: { url: 'https://dysmsapi.aliyuncs.com', version: '2017-05-25', actionFor: onChinaSite },
  international: {
    url: 'https://dysmsapi.ap-southeast-1.aliyuncs.com',
    version: '2018-05-01',
    actionFor: onInternationalSite,
  },
}

export const aliyun: Provider = async ({ config, now }, message) => {
  const site = sites[config.ALIYUN_SITE]
  const { ALIYUN_URL = site.url, ALIYUN_ACCESS_KEY_ID = '', ALIYUN_ACCESS_KEY_SECRET = '' } = config
  const action = site.actionFor(config, message)
  if (!action && message.code) throw new NotSent('misconfigured', { detail: 'ALIYUN_TEMPLATE_CODE: is not set' })
  if (!action) return
  const call = {
    ...action,
    host: new URL(ALIYUN_URL).host,
    version: site.version,
    date: isoTime(now()).replace(/\.\d+Z$/, 'Z'),
    nonce: hex(randomBytes(16)),
  }
  const { query, headers } = await signAliyun(call, ALIYUN_ACCESS_KEY_ID, ALIYUN_ACCESS_KEY_SECRET)
  const url = new URL(`/?${query}`, ALIYUN_URL)
  const answer = await post(config, { name: 'aliyun', url, headers, reasonIn: ['ResponseCode', 'Code'] })
  const { ok, reason, detail } = answer
  if (ok && reason === 'OK') return
  if (reason === 'isv.BUSINESS_LIMIT_CONTROL') throw new NotSent('rate_limited', { retryAfterMs: MINUTE, detail })
  // A refusal also comes with HTTP 200. Its code begins with `isv.`, and that of a fault at Alibaba with `isp.`.
  throw reason?.startsWith('isv.') ? new NotSent('unavailable', { detail }) : failureOf(answer)
}
