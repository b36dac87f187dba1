import type { Child } from 'hono/jsx'
import { domainOfEmail } from '../../../core/domains/emails.ts'
import { canSend } from '../../../core/messages/deliver.ts'
import { allowsFirstFactor } from '../../../core/settings/policy.ts'
import { findDomain, policyFor } from '../../../core/settings/settings.ts'
import { PASSWORD } from '../../../core/users/factors.ts'
import { requirePasswords } from '../../../core/users/password-policy.ts'
import { DEFAULT_DOMAIN } from '../../../core/users/reference.ts'
import {
  beginSignUp,
  confirmSignUp,
  draftIn,
  repeatSignUp,
  signUpAnswer,
  signUpStart,
} from '../../../flows/account/signup.ts'
import type { ChallengeReply } from '../../../login/challenges.ts'
import { ApiError, parse } from '../../../platform/errors.ts'
import { say } from '../../../platform/sentences.ts'
import { Away, Form, Submit } from '../../kit/controls.tsx'
import { chosenDomain } from '../../kit/domain.ts'
import { EmailField, NameField, NewPasswordField, PhoneField, Turnstile } from '../../kit/fields.tsx'
import { Card } from '../../kit/layouts.tsx'
import { attempt, show, submitted } from '../../kit/page.tsx'
import { openView, useView } from '../../kit/view.ts'
import { isPost, LOGIN, redirect, SIGN_UP, type Visit, within } from '../../kit/visit.ts'
import { ConnectionButtons, connectionsOn } from '../connections/buttons.tsx'
import { advance } from '../login/advance.tsx'
import { postedStep, type Step, stepOf } from '../login/step.ts'
import { ContactCodeScreen } from './details.tsx'

function StartScreen(): Child {
  const view = useView()
  const { ctx, t, form, query } = view
  const byPhone = canSend(ctx, 'sms') && (!canSend(ctx, 'email') || (form.via ?? query.via) === 'sms')
  const other = canSend(ctx, byPhone ? 'email' : 'sms') && (
    <a href={within(view, SIGN_UP, { via: byPhone ? undefined : 'sms' })}>
      {byPhone ? t('signup.useEmail') : t('signup.usePhone')}
    </a>
  )
  return (
    <Card title={t('signup.title')}>
      <Form action={SIGN_UP} carry={{ domain: query.domain, via: byPhone ? 'sms' : undefined }}>
        {byPhone ? <PhoneField autofocus aside={other} /> : <EmailField autofocus aside={other} />}
        <NameField label={byPhone ? t('signup.name') : t('signup.optionalName')} required={byPhone} />
        <NewPasswordField label={t('field.password')} />
        <Turnstile />
        <Submit>{t('action.continue')}</Submit>
      </Form>
      <ConnectionButtons divided />
      <Away to={within(view, LOGIN)}>{t('signup.haveAccount')}</Away>
    </Card>
  )
}

/** A domain without a row takes no sign-ups, so naming one is the same as naming none. */
async function domainToJoin(visit: Visit): Promise<string> {
  const { ctx, form } = visit
  const chosen = await chosenDomain(visit)
  return (await findDomain(ctx, chosen)) ? chosen : ((await domainOfEmail(ctx, form.email)) ?? DEFAULT_DOMAIN)
}

export async function signUp(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  const step = form.step ? await postedStep(visit) : undefined
  const domain = visit.domain ?? (await domainToJoin(visit))
  visit.domain = domain
  const policy = await policyFor(ctx, { domain })
  // Without passwords, a first login at a provider is the way to sign up.
  const byConnection = !allowsFirstFactor(policy, PASSWORD) && connectionsOn(await openView(visit)).length > 0
  if (byConnection && !isPost(visit)) return redirect(visit, within(visit, LOGIN))
  if (!policy.signUp) throw new ApiError('forbidden', { sentence: say('error.signUpClosed') })
  const codeScreen = (step: Step) => (
    <ContactCodeScreen step={step} action={SIGN_UP} back={within(visit, SIGN_UP)} anonymous />
  )
  const askForCode = async (name: string | undefined, challenge: ChallengeReply): Promise<Response> => {
    const again = { signUp: await draftIn(ctx, challenge) }
    return show(visit, codeScreen(await stepOf(visit, { name, challenge, again })))
  }
  if (!step) {
    if (!isPost(visit)) await requirePasswords(ctx, { domain })
    return submitted(visit, <StartScreen />, async () => {
      const challenge = await beginSignUp(
        ctx,
        parse(signUpStart, { ...form, domain, name: form.name?.trim() || undefined }),
      )
      return askForCode(form.email ?? form.phone, challenge)
    })
  }
  return attempt(visit, codeScreen(step), async () => {
    const draft = step.again?.signUp
    if (form.resend && draft) return askForCode(step.name, await repeatSignUp(ctx, draft, form.turnstile))
    const answer = parse(signUpAnswer, { passcode: form.passcode, challenge: step.challenge?.challenge })
    return advance(visit, await confirmSignUp(ctx, answer, 'hosted'))
  })
}
