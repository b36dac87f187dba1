import type { Child } from 'hono/jsx'
import { allowsFirstFactor } from '../../../core/settings/policy.ts'
import { EMAIL, PASSKEY, PASSWORD, RECOVERY, SMS, TOTP } from '../../../core/users/factors.ts'
import { FEDERATED } from '../../../core/users/identities.ts'
import { isFirstFactor } from '../../../login/ways-in.ts'
import { Action, Away, Form, Submit } from '../../kit/controls.tsx'
import { PasswordField } from '../../kit/fields.tsx'
import { Icon } from '../../kit/icon.tsx'
import { Card } from '../../kit/layouts.tsx'
import { Resend } from '../../kit/resend.tsx'
import { useView, type View } from '../../kit/view.ts'
import { LOGIN, within } from '../../kit/visit.ts'
import { methodLabel } from '../../kit/words.ts'
import { ConnectionButtons } from '../connections/buttons.tsx'
import { offered } from './answers.ts'
import { PasskeyForm } from './passkey-form.tsx'
import { Remember } from './remember.tsx'
import { SecretField } from './secret-field.tsx'
import type { Step } from './step.ts'

export const NEXT_STEP = '/ui/login/next'
export const RESEND = '/ui/login/resend'
const ANSWER = '/ui/login/answer'

function emailInstruction({ t }: View, { challenge, name = '' }: Step): Child {
  if (!challenge) return t('step.email')
  if (challenge.email) return t('code.sentTo', { contact: <bdi>{String(challenge.email)}</bdi> })
  return t('step.emailSent', { name: <bdi>{name}</bdi> })
}

function instruction(view: View, step: Step): Child {
  const [{ ctx, t }, { method, challenge, pending }] = [view, step]
  if (method === EMAIL && isFirstFactor(ctx, method)) return emailInstruction(view, step)
  const phone = challenge?.phone
  switch (method) {
    case undefined:
      return pending?.methods.includes(FEDERATED) ? t('step.federated') : t('step.none')
    case PASSWORD:
      return t('step.password')
    case PASSKEY:
      return t('step.passkey')
    case TOTP:
      return t('step.totp')
    case RECOVERY:
      return t('step.recovery')
    case SMS:
      if (!challenge) return t('step.sms')
      return phone ? t('code.sentTo', { contact: String(phone) }) : t('step.smsSent')
    default:
      return t('step.other')
  }
}

/** Beside a first code, if a rule goes on to the password. It goes by the policy, so it tells nothing about the account. */
function PasswordToo({ step: { name, method, pending } }: { step: Step }): Child {
  const policy = useView().policy()
  const isWanted =
    !pending &&
    allowsFirstFactor(policy, PASSWORD) &&
    policy.rules.some(([first, ...rest]) => first === method && rest.includes(PASSWORD))
  // Not required, as another rule or the account's own may do without it. If it is missing, the next screen asks.
  return (
    isWanted && (
      <>
        <input hidden readonly autocomplete="username" value={name} />
        <PasswordField required={false} />
      </>
    )
  )
}

function Answer({ step }: { step: Step }): Child {
  const { ctx, t } = useView()
  const { method, challenge, pending, sealed } = step
  if (!method) return null
  const carry = { step: sealed }
  if (ctx.methods.get(method)?.challenge && !challenge) {
    return (
      <Action to={NEXT_STEP} carry={{ ...carry, method }} class="primary">
        {t('action.tryAgain')}
      </Action>
    )
  }
  if (method === PASSKEY) {
    return (
      <PasskeyForm action={ANSWER} carry={carry} ceremony="get" options={challenge?.options}>
        <Remember step={step} />
        <Submit autofocus>{t('passkey.use')}</Submit>
      </PasskeyForm>
    )
  }
  return (
    <>
      <Form action={ANSWER} carry={carry}>
        <SecretField method={method} autofocus />
        <PasswordToo step={step} />
        <Remember step={step} />
        <Submit>{t('action.continue')}</Submit>
      </Form>
      {challenge && <Resend to={pending ? NEXT_STEP : RESEND} carry={{ ...carry, method }} anonymous={!pending} />}
    </>
  )
}

/** Asks for one factor, and offers the others that would do. */
export function FactorScreen({ step }: { step: Step }): Child {
  const view = useView()
  const { ctx, t } = view
  const others = offered(ctx, step.pending?.methods ?? []).filter((method) => method !== step.method)
  return (
    <Card title={t('step.title')} lead={instruction(view, step)} redraw={{ to: ANSWER, carry: { step: step.sealed } }}>
      <Answer step={step} />
      {others.length > 0 && (
        <Form action={NEXT_STEP} carry={{ step: step.sealed }} class="stack tight">
          <div class="divider">{t('step.orUse')}</div>
          {others.map((method) => (
            <Submit class="" name="method" value={method}>
              <Icon name={method} />
              {methodLabel(t, method)}
            </Submit>
          ))}
        </Form>
      )}
      {step.pending?.methods.includes(FEDERATED) && <ConnectionButtons />}
      <Away to={within(view, LOGIN)}>{t('action.startAgain')}</Away>
    </Card>
  )
}
