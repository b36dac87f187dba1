import type { Exchange } from '../../api/http/operation.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import type { Language } from '../../platform/sentences.ts'
import { MAX_COOKIE_SECONDS, readCookie, writeCookie } from './cookies.ts'
import type { Fields } from './csrf.ts'
import type { Notice } from './notices.ts'

export const LOGIN = '/ui/login'
export const ACCOUNT = '/ui/account'
export const RESET = '/ui/reset'
export const SIGN_UP = '/ui/signup'

/** Picks the visitor's language. Each text stands beside its translation, where it is used. */
export type Translate = (en: string, zh: string) => string

/** One request for a page. */
export interface Visit {
  c: Exchange
  ctx: LoginContext
  t: Translate
  query: Fields
  form: Fields
  /** Where to go once logged in or out: always one of our own pages. */
  next?: string
  signedIn?: SignedIn
}

const DESTINATIONS = /^\/(oauth\/(authorize|logout)|(ui\/account|console)(\/.*)?)$/

function readNext(ctx: LoginContext, text: string | undefined): string | undefined {
  const url = text === undefined ? null : URL.parse(text, ctx.config.ISSUER)
  return url?.origin === ctx.config.ISSUER && DESTINATIONS.test(url.pathname) ? url.pathname + url.search : undefined
}

/** The first language that we speak, in a list of tags such as `ui_locales`. */
export const languageIn = (tags: string | undefined): Language | undefined =>
  /(?:^| )(en|zh)\b/.exec(tags?.toLowerCase() ?? '')?.[1] as Language | undefined

export function openVisit(c: Exchange): Visit {
  const [{ ctx }, query] = [c.var, c.req.query()]
  const chosen = languageIn(query.lang)
  if (chosen) writeCookie(c, 'language', chosen, MAX_COOKIE_SECONDS)
  ctx.language = chosen ?? languageIn(readCookie(c, 'language')) ?? ctx.language
  const t: Translate = (en, zh) => ({ en, zh })[ctx.language]
  return { c, ctx, t, query, form: {}, next: readNext(ctx, query.next) }
}

export const isPost = ({ c }: Visit): boolean => c.req.method === 'POST'

/** The page's own path and query. */
export function addressOf({ c }: Visit): string {
  const { pathname, search } = new URL(c.req.url)
  return pathname + search
}

/** A path with the parameters that have a value. */
export function withQuery(path: string, parameters: Fields): string {
  const query = new URLSearchParams(Object.entries(parameters).filter((pair): pair is [string, string] => !!pair[1]))
  return query.size === 0 ? path : `${path}${path.includes('?') ? '&' : '?'}${query}`
}

/** The domain that the visitor named: on the form that asked for their name, or before it. */
export const domainOf = ({ form, query }: Visit): string | undefined => (form.name ? form.domain : query.domain)

/** A link to another page of the same flow. */
export const within = (visit: Visit, path: string, more: Fields = {}): string =>
  withQuery(path, { next: visit.next, domain: domainOf(visit), ...more })

/** `notice` is for the next page to give. */
export const redirect = ({ c }: Visit, location: string, notice?: Notice): Response =>
  c.redirect(withQuery(location, { notice }), 303)
