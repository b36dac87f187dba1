import * as z from 'zod'
import { readBody } from '../../api/http/body.ts'
import type { Exchange } from '../../api/http/operation.ts'
import { randomId, sameSecret } from '../../platform/crypto.ts'
import { ApiError, parse } from '../../platform/errors.ts'
import { type Sentence, say } from '../../platform/sentences.ts'
import { readCookies, writeCookie } from './cookies.ts'

export type Fields = Record<string, string | undefined>

const refusal = say('error.formExpired')

const onlyAt = (issuer: string): Sentence => say('error.formElsewhere', { issuer })

/** More tabs than anyone opens at once. */
const MAX_TOKENS = 32

/** The values that this browser's forms may send back. It has several if tabs were opened before it had any. */
export const browserTokens = (c: Exchange): string[] => [...new Set(readCookies(c, 'csrf'))].slice(-MAX_TOKENS)

/** The value for a page's forms: the one that was `posted`, or else any that the browser has, or else a new one. */
export function csrfToken(c: Exchange, posted: string | undefined): string {
  const known = browserTokens(c)
  const usable = known.find((token) => token === posted) ?? known[0]
  // A POST from another site comes without cookies, though the browser may well have them.
  if (usable || c.req.method === 'POST') return usable ?? ''
  const token = randomId()
  writeCookie(c, 'csrf', token)
  // Another tab's reply may overwrite that cookie, but not one with a name of its own.
  writeCookie(c, `csrf_${randomId(6)}`, token)
  return token
}

/** A posted form's fields. Empty ones are absent. */
export const readFields = async (c: Exchange): Promise<Record<string, string>> =>
  parse(z.record(z.string(), z.string()), await readBody(c.req, 'form'))

/** The fields of a form that one of our own pages posted. An origin that is listed for the API gets no pass here. */
export async function readOwnForm(c: Exchange): Promise<Fields> {
  const { foreignOrigin, config } = c.var.ctx
  if (foreignOrigin !== undefined) throw new ApiError('forbidden', { sentence: onlyAt(config.ISSUER), detail: 'csrf' })
  const form = await readFields(c)
  const isOwn = (c.req.header('sec-fetch-site') ?? 'same-origin') === 'same-origin'
  const matches = await Promise.all(browserTokens(c).map((token) => sameSecret(token, form.csrf ?? '')))
  if (isOwn && matches.includes(true)) return form
  throw new ApiError('forbidden', { sentence: refusal, detail: 'csrf' })
}
