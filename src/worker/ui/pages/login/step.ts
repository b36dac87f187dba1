import type { ChallengeReply } from '../../../login/challenges.ts'
import type { Pending } from '../../../login/receipts.ts'
import { ApiError } from '../../../platform/errors.ts'
import { issueTicket, openTicket, type Ticket } from '../../../platform/tickets.ts'
import { MINUTE } from '../../../platform/time.ts'
import { chosenDomain } from '../../kit/domain.ts'
import type { Visit } from '../../kit/visit.ts'

/** How far a flow has come. The receipt and the challenge have their own lifetimes, and only they prove anything. */
export interface Progress {
  /** The name, email or number that was typed. */
  name?: string
  pending?: Pending
  /** The pending factor finishes a reset, not a login. */
  isReset?: boolean
  method?: string
  challenge?: ChallengeReply
  /** What else it takes to send the code again. Each flow has its own field, so none takes another's for its own. */
  again?: { signUp?: object; reset?: object; enrolment?: object }
}

/** Progress, and the sealed copy that the screen's forms carry. So a refused answer can show the same screen again. */
export interface Step extends Progress {
  sealed: string
}

const PURPOSE = 'page step'

/** Outlasts what it holds, so that a late answer can still ask for a new code. */
const LIFETIME_MS = 10 * MINUTE

export async function stepOf(
  visit: Visit,
  { name, pending, isReset, method, challenge, again }: Progress,
): Promise<Step> {
  const { ctx } = visit
  visit.domain = pending?.domain ?? (await chosenDomain(visit))
  // A QR code is too large to carry, and is drawn again from its `uri`.
  const progress = { name, pending, isReset, method, again, challenge: challenge && { ...challenge, qr: undefined } }
  return {
    ...progress,
    sealed: await issueTicket(ctx, PURPOSE, { ...progress, domain: visit.domain }, ctx.now() + LIFETIME_MS),
  }
}

/** The step that the posted form carried. The visit goes on in its domain. */
export async function postedStep(visit: Visit): Promise<Step> {
  const { step: sealed = '' } = visit.form
  const progress = await openTicket<Progress & Ticket & Pick<Visit, 'domain'>>(visit.ctx, PURPOSE, sealed)
  if (!progress) throw new ApiError('invalid_receipt')
  visit.domain = progress.domain
  return { ...progress, sealed }
}
