import { Hono } from 'hono'
import type { AppEnv } from '../../../api/http/operation.ts'
import { learnOtherDomains } from '../../../core/domains/choice.ts'
import { PASSWORD } from '../../../core/users/factors.ts'
import { askOrWelcome, welcoming } from '../../../flows/account/email-signup.ts'
import { finishReset, resetFactor } from '../../../flows/account/reset.ts'
import { challengeRequest } from '../../../login/ask.ts'
import { login, loginRequest } from '../../../login/login.ts'
import { renewPassword, renewRequest } from '../../../login/renew.ts'
import { sparedFactor } from '../../../login/step-up.ts'
import { parse } from '../../../platform/errors.ts'
import { thisBrowser } from '../../kit/devices.ts'
import { chosenDomain, domainToName } from '../../kit/domain.ts'
import { attempt, page, show } from '../../kit/page.tsx'
import { whoIsHere } from '../../kit/session.ts'
import { LOGIN, redirect, type Visit, within } from '../../kit/visit.ts'
import { advance, askForRest } from './advance.tsx'
import { authIn, userIn } from './answers.ts'
import { FactorScreen, NEXT_STEP, RESEND } from './factor-screen.tsx'
import { FirstScreen } from './first-screen.tsx'
import { type Progress, postedStep, stepOf } from './step.ts'
import { RenewScreen } from './task-screens.tsx'
import { toDomain } from './to-domain.tsx'

async function welcome(visit: Visit): Promise<Response> {
  const { ctx, query } = visit
  const [signedIn] = await Promise.all([whoIsHere(visit), learnOtherDomains(ctx)])
  if (signedIn && query.notice === 'confirm') {
    const { account } = signedIn
    const pending = await sparedFactor(ctx, signedIn)
    if (pending) return askForRest(visit, { name: account.name, pending })
    visit.domain = account.domain
    visit.query.domain = await domainToName(ctx, account, account.name)
  }
  // A page with something to say stays to say it.
  const onward = query.notice || query.screen ? undefined : await toDomain(visit)
  return onward ?? show(visit, <FirstScreen />)
}

/** Sends the code that begins a login. */
async function sendFirstCode(visit: Visit, { name, method }: Progress): Promise<Response> {
  const user = userIn({ name, domain: await chosenDomain(visit) })
  const request = parse(challengeRequest, { method, user, turnstile: visit.form.turnstile })
  const challenge = await askOrWelcome(visit.ctx, request)
  return show(visit, <FactorScreen step={await stepOf(visit, { name, method, challenge })} />)
}

async function resend(visit: Visit): Promise<Response> {
  const step = await postedStep(visit)
  return attempt(visit, <FactorScreen step={step} />, () => sendFirstCode(visit, step))
}

function begin(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  const { method = PASSWORD, name } = form
  return attempt(visit, <FirstScreen />, async () => {
    const onward = await toDomain(visit)
    if (onward) return onward
    if (ctx.methods.get(method)?.challenge && !form.challenge) return sendFirstCode(visit, { name, method })
    const auth = authIn(name ? { ...form, domain: await chosenDomain(visit) } : form, method)
    return advance(visit, await login(ctx, parse(loginRequest, { auth }), 'hosted', thisBrowser(visit)), name)
  })
}

async function answer(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  const step = await postedStep(visit)
  const { challenge } = step.challenge ?? {}
  const request = (answered = challenge) => ({
    auth: authIn(form, step.method ?? '', answered),
    receipt: step.pending?.receipt,
  })
  const logIn = (answered?: string) => login(ctx, parse(loginRequest, request(answered)), 'hosted', thisBrowser(visit))
  return attempt(visit, <FactorScreen step={step} />, async () => {
    if (!step.isReset)
      return advance(visit, await welcoming(ctx, { challenge, passcode: form.passcode }, logIn), step.name)
    await finishReset(ctx, parse(resetFactor, request()))
    return redirect(visit, within(visit, LOGIN), 'reset')
  })
}

async function renew(visit: Visit): Promise<Response> {
  const step = await postedStep(visit)
  return attempt(visit, <RenewScreen step={step} />, async () => {
    const request = parse(renewRequest, { receipt: step.pending?.receipt, password: visit.form.password })
    return advance(visit, await renewPassword(visit.ctx, request, 'hosted'), step.name)
  })
}

export const loginPages = new Hono<AppEnv>()
  .get(LOGIN, page(welcome))
  .post(LOGIN, page(begin))
  .post(
    NEXT_STEP,
    page(async (visit) => askForRest(visit, await postedStep(visit))),
  )
  .post(RESEND, page(resend))
  .post('/ui/login/answer', page(answer))
  .post('/ui/login/renew', page(renew))
