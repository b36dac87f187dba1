import { askChallenge } from '../../../login/ask.ts'
import type { Outcome } from '../../../login/conclude.ts'
import { attempt, show } from '../../kit/page.tsx'
import { signIn } from '../../kit/session.ts'
import { ACCOUNT, redirect, type Visit } from '../../kit/visit.ts'
import { offered } from './answers.ts'
import { FactorScreen } from './factor-screen.tsx'
import { type Progress, type Step, stepOf } from './step.ts'
import { ChoiceScreen, enrollable, RenewScreen } from './task-screens.tsx'

/** Goes on from a step's outcome: to where the visitor was going, or to the screen for what is left. */
export async function advance(visit: Visit, outcome: Outcome, name?: string): Promise<Response> {
  if (outcome.status !== 'complete') return askForRest(visit, { name, pending: outcome })
  await signIn(visit, outcome)
  return redirect(visit, visit.next ?? ACCOUNT)
}

export async function askForRest(visit: Visit, progress: Progress): Promise<Response> {
  const { status, methods = [] } = progress.pending ?? {}
  if (status === 'mfa_required') return askForFactor(visit, progress)
  const step = await stepOf(visit, { name: progress.name, pending: progress.pending })
  if (status === 'password_expired') return show(visit, <RenewScreen step={step} />)
  return show(visit, <ChoiceScreen methods={enrollable(visit.ctx, methods)} step={step} />)
}

/** Asks for the factor that the visitor chose, or else their best, and starts its challenge if it has one. */
async function askForFactor(visit: Visit, progress: Progress): Promise<Response> {
  const { ctx, form } = visit
  const methods = offered(ctx, progress.pending?.methods ?? [])
  const method = methods.find((name) => name === form.method) ?? methods[0]
  const screen = (step: Step) => <FactorScreen step={step} />
  // If a new code cannot be sent, the last one may still arrive.
  const earlier = method === progress.method ? progress.challenge : undefined
  const before = screen(await stepOf(visit, { ...progress, method, challenge: earlier }))
  if (!method || !ctx.methods.get(method)?.challenge) return show(visit, before)
  return attempt(visit, before, async () => {
    const challenge = await askChallenge(ctx, { method, receipt: progress.pending?.receipt })
    return show(visit, screen(await stepOf(visit, { ...progress, method, challenge })))
  })
}
