import type { Child } from 'hono/jsx'
import { canSend } from '../../../core/messages/deliver.ts'
import { beginReset, confirmReset, resetAnswer, resetStart } from '../../../flows/account/reset.ts'
import { parse } from '../../../platform/errors.ts'
import { Away, Form, Submit } from '../../kit/controls.tsx'
import { CodeField, DomainField, NameField, NewPasswordField, Turnstile } from '../../kit/fields.tsx'
import { Card } from '../../kit/layouts.tsx'
import { attempt, show, submitted } from '../../kit/page.tsx'
import { useView } from '../../kit/view.ts'
import { LOGIN, RESET, redirect, type Visit, within } from '../../kit/visit.ts'
import { askForRest } from '../login/advance.tsx'
import { userIn } from '../login/answers.ts'
import { postedStep, type Step, stepOf } from '../login/step.ts'

function StartScreen(): Child {
  const view = useView()
  const { ctx, t } = view
  const lead = t(
    'We will send a code to the email or phone of your account.',
    '我们将向账号绑定的邮箱或手机发送验证码。',
  )
  return (
    <Card title={t('Reset your password', '重置密码')} lead={lead}>
      <Form action={RESET}>
        <NameField autofocus />
        <DomainField />
        <Turnstile />
        <Submit>{t('Send a code', '发送验证码')}</Submit>
        {canSend(ctx, 'email') && canSend(ctx, 'sms') && (
          <Submit class="" name="via" value="sms">
            {t('Send it by text message', '通过短信发送')}
          </Submit>
        )}
      </Form>
      <Away to={within(view, LOGIN)}>{t('Back to login', '返回登录')}</Away>
    </Card>
  )
}

function CodeScreen({ step }: { step: Step }): Child {
  const view = useView()
  const { ctx, t, form } = view
  const lead = t(
    'If that account has a confirmed email or phone, we sent a code to it.',
    '如该账号有已验证的邮箱或手机，验证码已发出。',
  )
  // The password is judged only once the code is right, so that code need not be typed again.
  const passcode = ctx.failure?.code === 'weak_password' ? form.passcode : undefined
  return (
    <Card title={t('Choose a new password', '设置新密码')} lead={lead}>
      <Form action={RESET} carry={{ step: step.sealed, passcode }}>
        {!passcode && <CodeField autofocus />}
        <NewPasswordField owner={step.name} autofocus={Boolean(passcode)} />
        <Submit>{t('Reset the password', '重置密码')}</Submit>
      </Form>
      <Away to={within(view, RESET)}>{t('Start again', '重新开始')}</Away>
    </Card>
  )
}

export async function reset(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  if (!form.step) {
    return submitted(visit, <StartScreen />, async () => {
      const challenge = await beginReset(ctx, parse(resetStart, { ...form, user: userIn(form) }))
      return show(visit, <CodeScreen step={await stepOf(visit, { name: form.name, challenge })} />)
    })
  }
  const step = await postedStep(visit)
  return attempt(visit, <CodeScreen step={step} />, async () => {
    const pending = await confirmReset(ctx, parse(resetAnswer, { ...form, challenge: step.challenge?.challenge }))
    return pending ? askForRest(visit, { pending, isReset: true }) : redirect(visit, within(visit, LOGIN), 'reset')
  })
}
