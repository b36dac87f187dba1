import { record } from '../../core/audit/record.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { consentIdOf, findConsent, saveConsent } from '../../core/third-parties/consents.ts'
import { keepThirdParty } from '../../core/third-parties/store.ts'
import type { Consent } from '../../core/third-parties/table.ts'
import type { Context } from '../../platform/context.ts'
import { fingerprint, randomId } from '../../platform/crypto.ts'
import { issueTicket, openTicket, type Ticket } from '../../platform/tickets.ts'
import { HOUR, MINUTE } from '../../platform/time.ts'
import type { AuthorizationRequest } from '../oauth/authorize.ts'
import { isLoopback } from './urls.ts'

/** A request, and the user who is asked about it. */
export interface Question {
  request: AuthorizationRequest
  hosted: SignedIn
}

/** That the page was shown, and then that Allow was pressed. Each holds for one request of one session. */
const STAGES = { shown: HOUR, allowed: MINUTE }

const digestOf = ({ request, hosted }: Question): Promise<string> => {
  const { client, resource, scope, redirect_uri, code_challenge, state } = request
  return fingerprint(
    JSON.stringify([hosted.session.id, client.id, resource, scope, redirect_uri, code_challenge, state]),
  )
}

export const ticketFor = async (ctx: Context, stage: keyof typeof STAGES, question: Question): Promise<string> =>
  issueTicket(ctx, `consent ${stage}`, { about: await digestOf(question) }, ctx.now() + STAGES[stage])

async function reached(ctx: Context, stage: keyof typeof STAGES, question: Question, ticket = ''): Promise<boolean> {
  const opened = await openTicket<Ticket & { about: string }>(ctx, `consent ${stage}`, ticket)
  return opened?.about === (await digestOf(question))
}

export const scopesIn = ({ scope }: AuthorizationRequest): string[] => scope.split(' ').filter(Boolean)

export const redirectHostOf = ({ redirect_uri }: { redirect_uri: string }): string => new URL(redirect_uri).hostname

const idOf = ({ client, resource = '' }: AuthorizationRequest): Promise<string> => consentIdOf(client.id, resource)

/**
 * A consent holds for the host that its page named. One from before a change of credentials does not count: it may have
 * been given by whoever made that change necessary.
 */
const applies = ({ redirectHost, accountVersion }: Consent, { request, hosted }: Question): boolean =>
  redirectHost === redirectHostOf(request) && accountVersion === hosted.account.version

/** The stamp of the consent that covers the request, or undefined if the user has to be asked. */
export async function consentTo(ctx: Context, question: Question, allowed?: string): Promise<string | undefined> {
  const { request, hosted } = question
  // RFC 8252, section 8.6: any program on the machine can pose as a loopback client.
  const asksEachTime = request.prompt.includes('consent') || isLoopback(new URL(request.redirect_uri))
  if (asksEachTime && !(await reached(ctx, 'allowed', question, allowed))) return undefined
  const found = await findConsent(ctx, hosted.account.id, await idOf(request))
  if (!found || !applies(found.consent, question)) return undefined
  const { scopes, stamp } = found.consent
  if (!scopesIn(request).every((scope) => scopes.includes(scope))) return undefined
  await keepThirdParty(ctx, found.party, hosted.session.expiresAt)
  return stamp
}

/** Stores the user's Allow, and gives the ticket that says so. Undefined if the page that they saw asked something else. */
export async function giveConsent(ctx: Context, question: Question, shown?: string): Promise<string | undefined> {
  if (!(await reached(ctx, 'shown', question, shown))) return undefined
  const { request, hosted } = question
  const [{ id: userId, version }, id] = [hosted.account, await idOf(request)]
  const earlier = (await findConsent(ctx, userId, id))?.consent
  const scopes = [...new Set([...(earlier && applies(earlier, question) ? earlier.scopes : []), ...scopesIn(request)])]
  const [clientId, resource = ''] = [request.client.id, request.resource]
  const about = { userId, id, clientId, resource, scopes, redirectHost: redirectHostOf(request) }
  await saveConsent(ctx, { ...about, accountVersion: version, stamp: randomId(4).slice(0, 5), grantedAt: ctx.now() })
  record(ctx, 'consent.given', userId, { client: clientId, resource, scopes })
  return ticketFor(ctx, 'allowed', question)
}
