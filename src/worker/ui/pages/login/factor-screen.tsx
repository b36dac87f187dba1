import type { Child } from 'hono/jsx'
import { PASSKEY, PASSWORD, RECOVERY, SMS, TOTP } from '../../../core/users/factors.ts'
import { Action, Away, Form, Submit } from '../../kit/controls.tsx'
import { PasswordField } from '../../kit/fields.tsx'
import { Icon } from '../../kit/icon.tsx'
import { Card } from '../../kit/layouts.tsx'
import { useView } from '../../kit/view.ts'
import { LOGIN, type Translate, within } from '../../kit/visit.ts'
import { methodLabel } from '../../kit/words.ts'
import { offered } from './answers.ts'
import { PasskeyForm } from './passkey-form.tsx'
import { SecretField } from './secret-field.tsx'
import type { Step } from './step.ts'

export const NEXT_STEP = '/ui/login/next'
const ANSWER = '/ui/login/answer'

function instruction(t: Translate, { method, challenge }: Step): string {
  const phone = challenge?.phone
  switch (method) {
    case undefined:
      return t('None of your factors can be used here. Ask an administrator.', '您的验证方式均不可用，请联系管理员。')
    case PASSWORD:
      return t('Enter your password.', '请输入密码。')
    case PASSKEY:
      return t('Use your fingerprint, face, screen lock or security key.', '请使用指纹、面容、屏幕锁或安全密钥。')
    case TOTP:
      return t('Enter the 6-digit code from your authenticator app.', '请输入身份验证器中的 6 位验证码。')
    case RECOVERY:
      return t(
        'Enter one of the recovery codes that you saved. Each works once.',
        '请输入一个恢复码，每个只能使用一次。',
      )
    case SMS:
      if (!challenge) return t('We will text a code to your phone.', '我们将向您的手机发送验证码。')
      return phone
        ? t(`Enter the code that we sent to ${phone}.`, `请输入发送至 ${phone} 的验证码。`)
        : t('If that account has a phone, we sent a code to it.', '如该账号已绑定手机，验证码已发出。')
    default:
      return t('Enter your code.', '请输入验证码。')
  }
}

/** Beside a first code, if a rule goes on to the password. It goes by the policy, so it tells nothing about the account. */
function PasswordToo({ step: { name, method, pending } }: { step: Step }): Child {
  const { rules } = useView().settings.policy
  const isWanted = !pending && rules.some(([first, ...rest]) => first === method && rest.includes(PASSWORD))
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
        {t('Try again', '重试')}
      </Action>
    )
  }
  if (method === PASSKEY) {
    return (
      <PasskeyForm action={ANSWER} carry={carry} ceremony="get" options={challenge?.options}>
        <Submit autofocus>{t('Use a passkey', '使用通行密钥')}</Submit>
      </PasskeyForm>
    )
  }
  return (
    <>
      <Form action={ANSWER} carry={carry}>
        <SecretField method={method} autofocus />
        <PasswordToo step={step} />
        <Submit>{t('Continue', '继续')}</Submit>
      </Form>
      {challenge && pending && (
        <Action to={NEXT_STEP} carry={{ ...carry, method }} class="link side">
          {t('Send a new code', '重新发送验证码')}
        </Action>
      )}
    </>
  )
}

/** Asks for one factor, and offers the others that would do. */
export function FactorScreen({ step }: { step: Step }): Child {
  const view = useView()
  const { ctx, t } = view
  const others = offered(ctx, step.pending?.methods ?? []).filter((method) => method !== step.method)
  return (
    <Card title={t('Confirm it is you', '验证身份')} lead={instruction(t, step)}>
      <Answer step={step} />
      {others.length > 0 && (
        <Form action={NEXT_STEP} carry={{ step: step.sealed }} class="stack tight">
          <div class="divider">{t('or use', '或使用')}</div>
          {others.map((method) => (
            <Submit class="" name="method" value={method}>
              <Icon name={method} />
              {methodLabel(t, method)}
            </Submit>
          ))}
        </Form>
      )}
      <Away to={within(view, LOGIN)}>{t('Start again', '重新开始')}</Away>
    </Card>
  )
}
