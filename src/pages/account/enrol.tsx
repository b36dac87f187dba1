import {
  beginEnrolment,
  confirmEnrolment,
  type Enroller,
  enrolmentAnswer,
  resumeEnrolment,
} from '../../account/enrol.ts'
import { requireFresh } from '../../account/owner.ts'
import { rulesFor } from '../../login/rules.ts'
import { parse } from '../../platform/errors.ts'
import { readJson } from '../../platform/json.ts'
import type { SignedIn } from '../../sessions/find.ts'
import { settingsOf } from '../../settings/settings.ts'
import { factorsOf, SMS } from '../../users/factors.ts'
import { attempt, show } from '../frame/page.tsx'
import { requireSession, signIn } from '../frame/session.ts'
import { ACCOUNT, redirect, type Visit } from '../frame/visit.ts'
import { advance } from '../login/advance.tsx'
import { type Progress, postedStep, stepOf } from '../login/step.ts'
import { ChoiceScreen, enrollable } from '../login/task-screens.tsx'
import { CodesScreen, EnrolScreen, PhoneScreen } from './enrol-screens.tsx'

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
  const methods = enrollable(ctx, rulesFor(account, (await settingsOf(ctx)).policy).flat()).filter(
    (method) => factorsOf(account, method).length < (ctx.methods.get(method)?.enrolment?.limit ?? Infinity),
  )
  return show(visit, <ChoiceScreen methods={methods} back={ACCOUNT} />)
}

export async function beginFactor(visit: Visit): Promise<Response> {
  const { method = '', phone, step: sealed } = visit.form
  const progress = { ...(sealed ? await postedStep(visit) : {}), method }
  const enroller = await enrollerOf(visit, progress)
  const begin = async (): Promise<Response> => {
    const challenge = await beginEnrolment(visit.ctx, enroller, method, { phone })
    return show(visit, <EnrolScreen step={await stepOf(visit, { ...progress, challenge })} />)
  }
  if (method !== SMS) return begin()
  const screen = <PhoneScreen step={await stepOf(visit, progress)} phone={enroller.account.phone} />
  return phone ? attempt(visit, screen, begin) : show(visit, screen)
}

export async function confirmFactor(visit: Visit): Promise<Response> {
  const { passcode, label, credential = '' } = visit.form
  const step = await postedStep(visit)
  const { name, method = '', challenge } = step
  return attempt(visit, <EnrolScreen step={step} />, async () => {
    const fields = { passcode, label: label?.trim() || undefined, credential: readJson(credential) }
    const answer = parse(enrolmentAnswer, { ...fields, challenge: challenge?.challenge })
    const enroller = await enrollerOf(visit, step)
    const { recovery_codes: codes, outcome } = await confirmEnrolment(visit.ctx, enroller, method, answer, 'hosted')
    if (!codes) {
      return outcome ? advance(visit, outcome, name) : redirect(visit, ACCOUNT, 'factorAdded')
    }
    if (outcome?.status === 'complete') await signIn(visit, outcome)
    const rest = outcome && outcome.status !== 'complete' ? await stepOf(visit, { name, pending: outcome }) : undefined
    return show(visit, <CodesScreen codes={codes} step={rest} />)
  })
}
