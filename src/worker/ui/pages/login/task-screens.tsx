import type { Child } from 'hono/jsx'
import { canSend } from '../../../core/messages/deliver.ts'
import { PASSKEY, SMS, TOTP } from '../../../core/users/factors.ts'
import type { LoginContext } from '../../../login/methods/method.ts'
import { Away, Form, Submit } from '../../kit/controls.tsx'
import { NewPasswordField } from '../../kit/fields.tsx'
import { Icon } from '../../kit/icon.tsx'
import { Card } from '../../kit/layouts.tsx'
import { useView } from '../../kit/view.ts'
import { LOGIN, within } from '../../kit/visit.ts'
import { methodLabel } from '../../kit/words.ts'
import { offered } from './answers.ts'
import { NEXT_STEP } from './factor-screen.tsx'
import type { Step } from './step.ts'

export function RenewScreen({ step }: { step: Step }): Child {
  const { t } = useView()
  const [to, carry] = ['/ui/login/renew', { step: step.sealed }]
  return (
    <Card title={t('password.chooseTitle')} lead={t('password.expiredLead')} redraw={{ to, carry }}>
      <Form action={to} carry={carry}>
        <NewPasswordField owner={step.name} autofocus />
        <Submit>{t('password.saveAndContinue')}</Submit>
      </Form>
    </Card>
  )
}

/** Those of the methods that can be enrolled here and now. */
export const enrollable = (ctx: LoginContext, methods: string[]): string[] =>
  offered(ctx, methods).filter((name) => ctx.methods.get(name)?.enrolment && (name !== SMS || canSend(ctx, 'sms')))

/** Starts an enrolment: for a login that needs one, or without `step` for the account that is logged in. */
export function ChoiceScreen({ methods, step, back }: { methods: string[]; step?: Step; back?: string }): Child {
  const view = useView()
  const { t } = view
  const notes = new Map([
    [PASSKEY, t('enrol.passkeyNote')],
    [TOTP, t('enrol.totpNote')],
    [SMS, t('enrol.smsNote')],
  ])
  const why = step ? t('enrol.required') : t('enrol.choose')
  const none = t('enrol.none')
  return (
    <Card
      title={t('enrol.title')}
      lead={methods.length > 0 ? why : none}
      redraw={step && { to: NEXT_STEP, carry: { step: step.sealed } }}
    >
      <Form action="/ui/enrol" carry={{ step: step?.sealed }} class="stack tight">
        {methods.map((method, index) => (
          <Submit class="choice" name="method" value={method} autofocus={index === 0}>
            <Icon name={method} />
            <span>
              {methodLabel(t, method)}
              <small>{notes.get(method)}</small>
            </span>
          </Submit>
        ))}
      </Form>
      <Away to={back ?? within(view, LOGIN)}>{t('action.cancel')}</Away>
    </Card>
  )
}
