import type { Exchange } from '../../api/http/operation.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { lastSettings, type Settings } from '../../core/settings/settings.ts'
import { offeredLanguages, settingsToShow, type Words, wordsFor } from '../../core/settings/words.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { issuerParts, pathBelow } from '../../platform/issuer.ts'
import { englishOrChinese, matchLanguage } from '../../platform/languages.ts'
import { MAX_COOKIE_SECONDS, readCookie, writeCookie } from './cookies.ts'
import type { Fields } from './csrf.ts'
import type { Notice } from './notices.ts'

export const LOGIN = '/ui/login'
export const ACCOUNT = '/ui/account'
/** Leads on to the `home_uri` of its `client_id`. */
export const HOME = '/ui/account/home'
export const RESET = '/ui/reset'
export const SIGN_UP = '/ui/signup'

/** One request for a page. */
export interface Visit extends Words {
  c: Exchange
  ctx: LoginContext
  query: Fields
  form: Fields
  /** Where to go once logged in or out: always one of our own pages. */
  next?: string
  signedIn?: SignedIn
  /** Set once the page is about one account, or about a flow that began in one domain. */
  domain?: string
}

const DESTINATIONS = /^\/(oauth\/(authorize|logout)|ui\/device|(ui\/account|console)(\/.*)?)$/

/** Our own pages write `next` without the issuer's path, and a link from the operator's site may write it with. */
function readNext(ctx: LoginContext, text: string | undefined): string | undefined {
  const { origin, path } = issuerParts(ctx.config)
  const url = text === undefined ? null : URL.parse(text, origin)
  if (url?.origin !== origin) return undefined
  const page = [url.pathname, pathBelow(path, url.pathname)].find((each) => each && DESTINATIONS.test(each))
  return page && page + url.search
}

/** The first language that we speak, in a list of tags such as `ui_locales`. */
export const languageIn = (settings: Settings, tags = ''): string | undefined =>
  matchLanguage(tags.split(' ', 20), offeredLanguages(settings))

export async function openVisit(c: Exchange): Promise<Visit> {
  const [{ ctx }, query] = [c.var, c.req.query()]
  // To wait for fresh settings here would cost every form a round trip.
  const settings = (!query.lang && lastSettings()) || (await settingsToShow(ctx))
  const chosen = languageIn(settings, query.lang)
  if (chosen) writeCookie(c, 'language', chosen, MAX_COOKIE_SECONDS)
  const asked = [chosen, languageIn(settings, query.ui_locales), readCookie(c, 'language')]
  ctx.languages = [...asked.flatMap((tag) => tag ?? []), ...ctx.languages]
  ctx.language = englishOrChinese(ctx.languages)
  return { c, ctx, ...(await wordsFor(ctx.languages, settings)), query, form: {}, next: readNext(ctx, query.next) }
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
