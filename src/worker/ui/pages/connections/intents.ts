import { fingerprint } from '../../../platform/crypto.ts'
import { ApiError } from '../../../platform/errors.ts'
import { say } from '../../../platform/sentences.ts'
import { issueTicket, openTicket, type Ticket } from '../../../platform/tickets.ts'
import { DAY } from '../../../platform/time.ts'
import { browserTokens, csrfToken } from '../../kit/csrf.ts'
import type { Visit } from '../../kit/visit.ts'

/** The account that an identity is to be linked to: that of a session, or of an invitation's token. */
export type Intent = { session: string } | { invitation: string }

const PURPOSE = 'link intent'

/**
 * A trip begins by a link, since a form may not lead to another site. Another site could send the browser to that link,
 * so an intent is sealed for one browser. It proves nothing else: its session or invitation is checked at the callback.
 */
export async function sealIntent({ c, ctx, form }: Visit, intent: Intent): Promise<string> {
  return issueTicket(ctx, PURPOSE, { intent, browser: await fingerprint(csrfToken(c, form.csrf)) }, ctx.now() + DAY)
}

export async function openIntent({ c, ctx }: Visit, sealed: string): Promise<Intent> {
  const ticket = await openTicket<Ticket & { intent: Intent; browser: string }>(ctx, PURPOSE, sealed)
  if (ticket && (await Promise.all(browserTokens(c).map(fingerprint))).includes(ticket.browser)) return ticket.intent
  throw new ApiError('forbidden', { sentence: say('error.formExpired'), detail: 'csrf' })
}
