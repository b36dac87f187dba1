import type { Child } from 'hono/jsx'
import { renderSVG } from 'uqr'
import { PASSKEY, SMS } from '../../../core/users/factors.ts'
import { Action, Away, Field, Form, Submit } from '../../kit/controls.tsx'
import { PhoneField } from '../../kit/fields.tsx'
import { Card } from '../../kit/layouts.tsx'
import { Resend } from '../../kit/resend.tsx'
import { useView } from '../../kit/view.ts'
import { ACCOUNT } from '../../kit/visit.ts'
import { methodLabel } from '../../kit/words.ts'
import { NEXT_STEP } from '../login/factor-screen.tsx'
import { PasskeyForm } from '../login/passkey-form.tsx'
import { SecretField } from '../login/secret-field.tsx'
import type { Step } from '../login/step.ts'

const CONFIRM = '/ui/enrol/confirm'

/** Whether the enrolment's code went to a phone or a mailbox. */
export const wasSent = ({ challenge }: Step): boolean =>
  Boolean(challenge && (challenge.phone || challenge.email) && !challenge.secret && !challenge.uri)

function Back({ step }: { step: Step }): Child {
  const { t } = useView()
  if (!step.pending) return <Away to={ACCOUNT}>{t('action.cancel')}</Away>
  return (
    <Action to={NEXT_STEP} carry={{ step: step.sealed }} class="link side">
      {t('enrol.anotherWay')}
    </Action>
  )
}

/** ASVS 6.6.1: whoever picks SMS is told of its risk. */
function PhoneFields({ phone }: { phone: string | null }): Child {
  const { t } = useView()
  return (
    <>
      <p class="message caution">{t('enrol.smsWarning')}</p>
      <PhoneField value={phone ?? undefined} autofocus />
      <Submit>{t('code.send')}</Submit>
    </>
  )
}

/** Asks for what an enrolment needs to begin. A custom method's fields go by their own names. */
export function StartScreen({ step, fields, phone }: { step: Step; fields: string[]; phone: string | null }): Child {
  const { t } = useView()
  const { method = '', sealed } = step
  const custom = [
    fields.map((name, i) => <Field name={name} label={name} required={false} autocomplete="off" autofocus={i === 0} />),
    <Submit>{t('action.continue')}</Submit>,
  ]
  return (
    <Card title={methodLabel(t, method)} redraw={{ to: '/ui/enrol', carry: { step: sealed, method } }}>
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
  const hint = t('enrol.labelHint')
  const label = <Field name="label" label={t('field.label')} hint={hint} required={false} maxlength={64} />
  const lead = (phone && t('code.sentTo', { contact: phone })) ?? (uri && t('enrol.scan'))
  return (
    <Card title={methodLabel(t, method)} lead={lead} redraw={{ to: CONFIRM, carry: { step: sealed } }}>
      {uri && <img class="qr" src={`data:image/svg+xml;base64,${btoa(renderSVG(uri))}`} alt={t('enrol.qrCode')} />}
      {uri?.startsWith('otpauth:') && <Away to={uri}>{t('enrol.openApp')}</Away>}
      {secret && (
        <div class="stack tight">
          <small>{t('enrol.typeKey')}</small>
          <code class="secret">{String(secret).replace(/.{4}(?!$)/g, (part) => (uri ? `${part} ` : part))}</code>
        </div>
      )}
      {method === PASSKEY ? (
        <PasskeyForm action={CONFIRM} carry={{ step: sealed }} ceremony="create" options={options}>
          {label}
          <Submit autofocus>{t('passkey.create')}</Submit>
        </PasskeyForm>
      ) : (
        <Form action={CONFIRM} carry={{ step: sealed }}>
          <SecretField method={method} autofocus />
          <Submit>{t('action.confirm')}</Submit>
        </Form>
      )}
      {wasSent(step) && <Resend to="/ui/enrol" carry={{ step: sealed, method }} />}
      <Back step={step} />
    </Card>
  )
}
