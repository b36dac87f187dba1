import type { Child } from 'hono/jsx'
import { learnOtherDomains } from '../../../core/domains/choice.ts'
import { canSend } from '../../../core/messages/deliver.ts'
import { requirePasswords } from '../../../core/users/password-policy.ts'
import { beginReset, confirmReset, resetAnswer, resetStart } from '../../../flows/account/reset.ts'
import { parse } from '../../../platform/errors.ts'
import { Away, Form, Submit } from '../../kit/controls.tsx'
import { chosenDomain } from '../../kit/domain.ts'
import { CodeField, DomainField, NameField, NewPasswordField, Turnstile } from '../../kit/fields.tsx'
import { Card } from '../../kit/layouts.tsx'
import { attempt, show, submitted } from '../../kit/page.tsx'
import { Resend } from '../../kit/resend.tsx'
import { useView } from '../../kit/view.ts'
import { isPost, LOGIN, RESET, redirect, type Visit, within } from '../../kit/visit.ts'
import { askForRest } from '../login/advance.tsx'
import { userIn } from '../login/answers.ts'
import { type Progress, postedStep, type Step, stepOf } from '../login/step.ts'

function StartScreen(): Child {
  const view = useView()
  const { ctx, t } = view
  const lead = t('reset.lead')
  return (
    <Card title={t('reset.title')} lead={lead}>
      <Form action={RESET}>
        <NameField autofocus />
        <DomainField />
        <Turnstile />
        <Submit>{t('code.send')}</Submit>
        {canSend(ctx, 'email') && canSend(ctx, 'sms') && (
          <Submit class="" name="via" value="sms">
            {t('reset.bySms')}
          </Submit>
        )}
      </Form>
      <Away to={within(view, LOGIN)}>{t('login.back')}</Away>
    </Card>
  )
}

function CodeScreen({ step }: { step: Step }): Child {
  const view = useView()
  const { ctx, t, form } = view
  const lead = t('reset.sent')
  // The password is judged only once the code is right, so that code need not be typed again.
  const passcode = ctx.failure?.code === 'weak_password' ? form.passcode : undefined
  return (
    <Card title={t('password.chooseTitle')} lead={lead} redraw={{ to: RESET, carry: { step: step.sealed } }}>
      <Form action={RESET} carry={{ step: step.sealed, passcode }}>
        {!passcode && <CodeField autofocus />}
        <NewPasswordField owner={step.name} autofocus={Boolean(passcode)} />
        <Submit>{t('reset.submit')}</Submit>
      </Form>
      <Resend to={RESET} carry={{ step: step.sealed }} anonymous />
      <Away to={within(view, RESET)}>{t('action.startAgain')}</Away>
    </Card>
  )
}

export async function reset(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  const send = async ({ name, again }: Progress): Promise<Response> => {
    const challenge = await beginReset(ctx, parse(resetStart, { ...again?.reset, turnstile: form.turnstile }))
    return show(visit, <CodeScreen step={await stepOf(visit, { name, challenge, again })} />)
  }
  if (!form.step) {
    if (!isPost(visit)) await learnOtherDomains(ctx)
    const domain = await chosenDomain(visit)
    if (!isPost(visit)) await requirePasswords(ctx, { domain })
    const again = { reset: { user: userIn({ ...form, domain }), via: form.via } }
    return submitted(visit, <StartScreen />, () => send({ name: form.name, again }))
  }
  const step = await postedStep(visit)
  return attempt(visit, <CodeScreen step={step} />, async () => {
    if (form.resend) return send(step)
    const pending = await confirmReset(ctx, parse(resetAnswer, { ...form, challenge: step.challenge?.challenge }))
    return pending ? askForRest(visit, { pending, isReset: true }) : redirect(visit, within(visit, LOGIN), 'reset')
  })
}
