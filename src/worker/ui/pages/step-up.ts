import type { Acr } from '../../core/sessions/assurance.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { stepUp } from '../../login/step-up.ts'
import { LOGIN, redirect, type Visit, within } from '../kit/visit.ts'
import { askForRest } from './login/advance.tsx'
import { offered } from './login/answers.ts'
import { enrollable } from './login/task-screens.tsx'

/** Asks for what the session lacks to reach `acr`, and then goes on to `next`. Undefined if the user has no way to. */
export async function askToStepUp(
  from: Visit,
  signedIn: SignedIn,
  acr: Acr,
  next: string,
): Promise<Response | undefined> {
  const visit = { ...from, next }
  const pending = await stepUp(visit.ctx, signedIn, acr)
  if (!pending) return redirect(visit, within(visit, LOGIN), 'confirm')
  const ways = (pending.status === 'enrollment_required' ? enrollable : offered)(visit.ctx, pending.methods)
  return ways.length > 0 ? askForRest(visit, { name: signedIn.account.name, pending }) : undefined
}
