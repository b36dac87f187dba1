import type { Child } from 'hono/jsx'
import { renderSVG } from 'uqr'
import { PASSKEY, SMS } from '../../../core/users/factors.ts'
import { Action, Away, Field, Form, Submit } from '../../kit/controls.tsx'
import { PhoneField } from '../../kit/fields.tsx'
import { Card } from '../../kit/layouts.tsx'
import { useView } from '../../kit/view.ts'
import { ACCOUNT } from '../../kit/visit.ts'
import { methodLabel } from '../../kit/words.ts'
import { NEXT_STEP } from '../login/factor-screen.tsx'
import { PasskeyForm } from '../login/passkey-form.tsx'
import { SecretField } from '../login/secret-field.tsx'
import type { Step } from '../login/step.ts'

const CONFIRM = '/ui/enrol/confirm'

function Back({ step }: { step: Step }): Child {
  const { t } = useView()
  if (!step.pending) return <Away to={ACCOUNT}>{t('Cancel', '取消')}</Away>
  return (
    <Action to={NEXT_STEP} carry={{ step: step.sealed }} class="link side">
      {t('Choose another way', '选择其他方式')}
    </Action>
  )
}

/** ASVS 6.6.1: whoever picks SMS is told of its risk. */
function PhoneFields({ phone }: { phone: string | null }): Child {
  const { t } = useView()
  return (
    <>
      <p class="message caution">
        {t(
          'Text messages are the weakest factor: they can be intercepted, and a number can be taken over. A passkey or an authenticator app is safer.',
          '短信是安全性最低的验证方式：短信可能被拦截，手机号也可能被劫持。通行密钥或身份验证器更安全。',
        )}
      </p>
      <PhoneField value={phone ?? undefined} autofocus />
      <Submit>{t('Send a code', '发送验证码')}</Submit>
    </>
  )
}

/** Asks for what an enrolment needs to begin. A custom method's fields go by their own names. */
export function StartScreen({ step, fields, phone }: { step: Step; fields: string[]; phone: string | null }): Child {
  const { t } = useView()
  const { method = '', sealed } = step
  const custom = [
    fields.map((name, i) => <Field name={name} label={name} required={false} autocomplete="off" autofocus={i === 0} />),
    <Submit>{t('Continue', '继续')}</Submit>,
  ]
  return (
    <Card title={methodLabel(t, method)}>
      <Form action="/ui/enrol" carry={{ step: sealed, method }}>
        {method === SMS ? <PhoneFields phone={phone} /> : custom}
      </Form>
      <Back step={step} />
    </Card>
  )
}

/** Shows what the method's challenge holds (a `uri` as a QR code, a `secret`), and takes the answer. */
export function EnrolScreen({ step }: { step: Step }): Child {
  const { t } = useView()
  const { method = '', challenge, sealed } = step
  const { uri, secret, phone, options } = (challenge ?? {}) as Record<string, string | undefined>
  const hint = t('Optional. It helps you tell it from others.', '选填，便于区分。')
  const label = <Field name="label" label={t('Name', '名称')} hint={hint} required={false} maxlength={64} />
  const lead =
    (phone && t(`Enter the code that we sent to ${phone}.`, `请输入发送至 ${phone} 的验证码。`)) ??
    (uri &&
      t('Scan this with your app, then enter the code that it shows.', '请用应用扫描二维码，再输入它显示的验证码。'))
  return (
    <Card title={methodLabel(t, method)} lead={lead}>
      {uri && <img class="qr" src={`data:image/svg+xml;base64,${btoa(renderSVG(uri))}`} alt={t('QR code', '二维码')} />}
      {uri?.startsWith('otpauth:') && <Away to={uri}>{t('Open an app on this device', '打开本机上的应用')}</Away>}
      {secret && (
        <div class="stack tight">
          <small>{t('Or type this key into the app:', '也可以在应用中输入此密钥：')}</small>
          <code class="secret">{String(secret).replace(/.{4}(?!$)/g, (part) => (uri ? `${part} ` : part))}</code>
        </div>
      )}
      {method === PASSKEY ? (
        <PasskeyForm action={CONFIRM} carry={{ step: sealed }} ceremony="create" options={options}>
          {label}
          <Submit autofocus>{t('Create a passkey', '创建通行密钥')}</Submit>
        </PasskeyForm>
      ) : (
        <Form action={CONFIRM} carry={{ step: sealed }}>
          <SecretField method={method} autofocus />
          <Submit>{t('Confirm', '确认')}</Submit>
        </Form>
      )}
      <Back step={step} />
    </Card>
  )
}
