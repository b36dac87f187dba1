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
import type { Step } from './step.ts'

export function RenewScreen({ step }: { step: Step }): Child {
  const { t } = useView()
  return (
    <Card
      title={t('Choose a new password', '设置新密码')}
      lead={t('Yours has expired, or was temporary.', '您的密码已过期或为临时密码。')}
    >
      <Form action="/ui/login/renew" carry={{ step: step.sealed }}>
        <NewPasswordField owner={step.name} autofocus />
        <Submit>{t('Save and continue', '保存并继续')}</Submit>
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
    [PASSKEY, t('Your fingerprint, face or security key. The safest.', '使用指纹、面容或安全密钥，最为安全。')],
    [TOTP, t('Codes from an app on your phone.', '使用手机应用生成的验证码。')],
    [SMS, t('The weakest choice: a number can be taken over.', '安全性最低：手机号可能被他人劫持。')],
  ])
  const why = step
    ? t('Your account needs a second way to prove it is you.', '您的账号需要添加另一种验证方式。')
    : t('Choose how to prove it is you.', '请选择一种验证方式。')
  const none = t('No factor can be added here. Ask an administrator.', '没有可添加的验证方式，请联系管理员。')
  return (
    <Card title={t('Protect your account', '保护您的账号')} lead={methods.length > 0 ? why : none}>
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
      <Away to={back ?? within(view, LOGIN)}>{t('Cancel', '取消')}</Away>
    </Card>
  )
}
