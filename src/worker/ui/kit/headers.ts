import type { View } from './view.ts'
import { LOGIN } from './visit.ts'

/** A URL's origin, or its scheme alone where a policy cannot spell the origin: an IPv6 host. */
function sourceOf(text: string): string {
  const { origin = '', protocol = '' } = URL.parse(text) ?? {}
  return /^https?:\/\/[a-z\d.-]+(:\d+)?$/.test(origin) ? origin : protocol
}

/** Browsers hold every redirect that follows a form to `form-action`, and a client or a provider may lead anywhere. */
const formsLeave = ({ c, client, settings, mayLeadOn }: View): boolean =>
  client !== undefined ||
  (mayLeadOn &&
    settings.ids('connections').length > 0 &&
    (c.req.path === LOGIN || c.req.path.startsWith('/connections/')))

function contentPolicy(view: View): string {
  const {
    ctx: { config },
    brand,
    nonce,
  } = view
  const turnstile = config.TURNSTILE_SITE_KEY ? [sourceOf(config.TURNSTILE_URL)] : []
  const directives = {
    'default-src': [],
    'script-src': [`'nonce-${nonce}'`, ...turnstile],
    'style-src': [`'nonce-${nonce}'`],
    'img-src': ['data:', ...(brand.logo ? [sourceOf(brand.logo)] : [])],
    'connect-src': ["'self'"],
    'frame-src': turnstile,
    ...(!formsLeave(view) && { 'form-action': ["'self'"] }),
    'frame-ancestors': [],
    'base-uri': [],
  }
  return Object.entries(directives)
    .map(([name, sources]) => `${name} ${sources.join(' ') || "'none'"}`)
    .join('; ')
}

export const pageHeaders = (view: View): Record<string, string> => ({
  'content-security-policy': contentPolicy(view),
  'x-frame-options': 'DENY',
  // Under `no-referrer` a browser would post our own forms with `Origin: null`.
  'referrer-policy': 'strict-origin',
})
