import type { ZodObject } from 'zod'
import type { SignedIn } from '../../../core/sessions/find.ts'
import { policyFor } from '../../../core/settings/settings.ts'
import {
  beginEnrolment,
  confirmEnrolment,
  type Enroller,
  enrolmentAnswer,
  hasRoom,
  resumeEnrolment,
} from '../../../flows/account/enrol.ts'
import { requireFresh } from '../../../flows/account/owner.ts'
import { isAnswerable, openChallenge } from '../../../login/challenges.ts'
import type { LoginContext } from '../../../login/methods/method.ts'
import { rulesFor } from '../../../login/ways-in.ts'
import { ApiError, parse } from '../../../platform/errors.ts'
import { readJson } from '../../../platform/json.ts'
import { attempt, show } from '../../kit/page.tsx'
import { requireSession, signIn } from '../../kit/session.ts'
import { ACCOUNT, redirect, type Visit } from '../../kit/visit.ts'
import { advance } from '../login/advance.tsx'
import { type Progress, postedStep, stepOf } from '../login/step.ts'
import { ChoiceScreen, enrollable } from '../login/task-screens.tsx'
import { CodesScreen } from './codes-screen.tsx'
import { EnrolScreen, StartScreen, wasSent } from './enrol-screens.tsx'

/** The visitor, if they logged in lately enough to make a change. */
export async function requireOwner(visit: Visit): Promise<SignedIn> {
  const owner = await requireSession(visit)
  requireFresh(visit.ctx, owner)
  return owner
}

const enrollerOf = (visit: Visit, { pending }: Progress): Promise<Enroller> =>
  pending ? resumeEnrolment(visit.ctx, pending.receipt) : requireOwner(visit)

/** Offers the methods that the account's rules have a use for, and that it has room for. */
export async function chooseFactor(visit: Visit, { account }: SignedIn): Promise<Response> {
  const { ctx } = visit
  const methods = enrollable(ctx, rulesFor(account, await policyFor(ctx, account)).flat()).filter((method) =>
    hasRoom(ctx, account, method),
  )
  return show(visit, <ChoiceScreen methods={methods} back={ACCOUNT} />)
}

/** The names of the fields that an enrolment takes before it can begin, such as `phone`. */
const startFields = (ctx: LoginContext, method: string): string[] =>
  Object.keys((ctx.methods.get(method)?.enrolment?.start as Partial<ZodObject> | undefined)?.shape ?? {})

export async function beginFactor(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  const { method = '' } = form
  const earlier = form.step ? await postedStep(visit) : undefined
  const progress = { name: earlier?.name, pending: earlier?.pending, method }
  const enroller = await enrollerOf(visit, progress)
  const fields = startFields(ctx, method)
  const typed = Object.fromEntries(fields.map((name) => [name, form[name]]))
  const begin = async (enrolment: object = typed): Promise<Response> => {
    const challenge = await beginEnrolment(ctx, enroller, method, enrolment)
    return show(visit, <EnrolScreen step={await stepOf(visit, { ...progress, challenge, again: { enrolment } })} />)
  }
  // A refusal draws the earlier screen again, so that screen must be one without a secret.
  if (form.resend && earlier?.method === method && wasSent(earlier)) {
    return attempt(visit, <EnrolScreen step={earlier} />, () => begin(earlier.again?.enrolment))
  }
  if (fields.length === 0) return begin()
  const screen = <StartScreen step={await stepOf(visit, progress)} fields={fields} phone={enroller.account.phone} />
  return earlier?.method === method ? attempt(visit, screen, begin) : show(visit, screen)
}

export async function confirmFactor(visit: Visit): Promise<Response> {
  const { passcode, label, credential = '' } = visit.form
  const step = await postedStep(visit)
  const { name, method = '', challenge: { challenge = '' } = {} } = step
  const enroller = await enrollerOf(visit, step)
  // A refusal shows the screen again, with its secret. That is for this account alone, and only until it is enrolled.
  const opened = await openChallenge(visit.ctx, `enrol ${method}`, challenge)
  if (!opened || !(await isAnswerable(opened, enroller.account))) {
    if (step.pending) throw new ApiError('invalid_receipt')
    return redirect(visit, ACCOUNT, 'lapsed')
  }
  return attempt(visit, <EnrolScreen step={step} />, async () => {
    const fields = { passcode, label: label?.trim() || undefined, credential: readJson(credential) }
    const answer = parse(enrolmentAnswer, { ...fields, challenge })
    const { recovery_codes: codes, outcome } = await confirmEnrolment(visit.ctx, enroller, method, answer, 'hosted')
    if (!codes) {
      return outcome ? advance(visit, outcome, name) : redirect(visit, ACCOUNT, 'factorAdded')
    }
    if (outcome?.status === 'complete') await signIn(visit, outcome)
    const rest = outcome && outcome.status !== 'complete' ? await stepOf(visit, { name, pending: outcome }) : undefined
    return show(visit, <CodesScreen codes={codes} step={rest} />)
  })
}
