import type { Child } from 'hono/jsx'
import { EMAIL, PASSKEY, PASSWORD } from '../../../core/users/factors.ts'
import type { Account } from '../../../core/users/table.ts'
import { INVITATION_PAGE } from '../../../flows/invitations/ticket.ts'
import { Away, Form, Submit } from '../../kit/controls.tsx'
import { CodeField, NewPasswordField } from '../../kit/fields.tsx'
import { Icon } from '../../kit/icon.tsx'
import { Card } from '../../kit/layouts.tsx'
import { Resend } from '../../kit/resend.tsx'
import { useView } from '../../kit/view.ts'
import { withQuery } from '../../kit/visit.ts'
import { ConnectionButtons, connectionsOn } from '../connections/buttons.tsx'
import { PasskeyForm } from '../login/passkey-form.tsx'
import type { Step } from '../login/step.ts'

interface Props {
  token: string
  account: Account
}

/** The ways in to choose from. A password is typed right here. */
export function WelcomeScreen({ token, account, ways, intent }: Props & { ways: string[]; intent: string }): Child {
  const view = useView()
  const { t } = view
  const others = ways.filter((way) => way !== PASSWORD)
  const hasWay = ways.length + connectionsOn(view).length > 0
  const lead = hasWay ? t('invitation.lead', { name: <bdi>{account.name}</bdi> }) : t('invitation.noWay')
  return (
    <Card title={t('invitation.title')} lead={lead} redraw={{ to: INVITATION_PAGE, carry: { token } }}>
      {ways.includes(PASSWORD) && (
        <Form action={INVITATION_PAGE} carry={{ token, way: PASSWORD }}>
          <NewPasswordField owner={account.name} autofocus />
          <Submit>{t('password.saveAndContinue')}</Submit>
        </Form>
      )}
      {others.length > 0 && (
        <Form action={INVITATION_PAGE} carry={{ token }} class="stack tight">
          {ways.includes(PASSWORD) && <div class="divider">{t('login.or')}</div>}
          {others.map((way) => (
            <Submit class="" name="way" value={way}>
              <Icon name={way} />
              {way === EMAIL ? t('login.byEmail') : t('passkey.create')}
            </Submit>
          ))}
        </Form>
      )}
      <ConnectionButtons intent={intent} divided={ways.length > 0 && others.length === 0} />
    </Card>
  )
}

/** Takes the mailed code, or has the browser make a passkey. */
export function ProofScreen({ token, account, step }: Props & { step: Step }): Child {
  const { t } = useView()
  const carry = { token, step: step.sealed }
  const redraw = { to: INVITATION_PAGE, carry }
  const back = <Away to={withQuery(INVITATION_PAGE, { token })}>{t('enrol.anotherWay')}</Away>
  return step.method === PASSKEY ? (
    <Card title={t('method.passkey')} lead={t('step.passkey')} redraw={redraw}>
      <PasskeyForm action={INVITATION_PAGE} carry={carry} ceremony="create" options={step.challenge?.options}>
        <Submit autofocus>{t('passkey.create')}</Submit>
      </PasskeyForm>
      {back}
    </Card>
  ) : (
    <Card title={t('code.title')} lead={t('code.sentTo', { contact: <bdi>{account.email}</bdi> })} redraw={redraw}>
      <Form action={INVITATION_PAGE} carry={carry}>
        <CodeField autofocus />
        <Submit>{t('action.confirm')}</Submit>
      </Form>
      <Resend to={INVITATION_PAGE} carry={carry} />
      {back}
    </Card>
  )
}
