import * as z from 'zod'
import { readBody } from '../../api/http/body.ts'
import type { Exchange } from '../../api/http/operation.ts'
import { randomId, sameSecret } from '../../platform/crypto.ts'
import { ApiError, parse } from '../../platform/errors.ts'
import { type Sentence, sentence } from '../../platform/sentences.ts'
import { readCookie, writeCookie } from './cookies.ts'

export type Fields = Record<string, string | undefined>

const refusal = sentence(
  'This form has expired, or cookies are blocked. Go back, reload the page and try again.',
  '表单已失效，或浏览器禁用了 Cookie。请返回并刷新页面后重试。',
)

const onlyAt = (issuer: string): Sentence =>
  sentence(`This form works only at ${issuer}.`, `此表单只能在 ${issuer} 使用。`)

/** The value that this browser's forms must send back. */
export function csrfToken(c: Exchange): string {
  const known = readCookie(c, 'csrf')
  if (known) return known
  const token = randomId()
  writeCookie(c, 'csrf', token)
  return token
}

/** A posted form's fields. Empty ones are absent. */
export const readFields = async (c: Exchange): Promise<Record<string, string>> =>
  parse(z.record(z.string(), z.string()), await readBody(c.req, 'form'))

/** The fields of a form that one of our own pages posted. An origin that is listed for the API gets no pass here. */
export async function readOwnForm(c: Exchange): Promise<Fields> {
  const { foreignOrigin, config } = c.var.ctx
  if (foreignOrigin !== undefined) throw new ApiError('forbidden', { sentence: onlyAt(config.ISSUER), detail: 'csrf' })
  const [form, token] = [await readFields(c), readCookie(c, 'csrf')]
  const isOwn = (c.req.header('sec-fetch-site') ?? 'same-origin') === 'same-origin'
  if (isOwn && token && (await sameSecret(token, form.csrf ?? ''))) return form
  throw new ApiError('forbidden', { sentence: refusal, detail: 'csrf' })
}
