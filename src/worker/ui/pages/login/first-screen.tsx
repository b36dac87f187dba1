import type { Child } from 'hono/jsx'
import { canSend } from '../../../core/messages/deliver.ts'
import { EMAIL, PASSKEY, PASSWORD } from '../../../core/users/factors.ts'
import { DEFAULT_DOMAIN } from '../../../core/users/reference.ts'
import { takesEmailCodes } from '../../../flows/account/email-signup.ts'
import { takesOnlyConnections } from '../../../login/ways-in.ts'
import { Form, Submit } from '../../kit/controls.tsx'
import { DomainField, NameField, Turnstile } from '../../kit/fields.tsx'
import { Icon } from '../../kit/icon.tsx'
import { Card } from '../../kit/layouts.tsx'
import { useView } from '../../kit/view.ts'
import { LOGIN, RESET, SIGN_UP, within } from '../../kit/visit.ts'
import { methodLabel } from '../../kit/words.ts'
import { ConnectionButtons, connectionsOn } from '../connections/buttons.tsx'
import { typedOpeners } from './openers.ts'
import { PasskeyForm } from './passkey-form.tsx'
import { SecretField } from './secret-field.tsx'
import { FindDomain } from './to-domain.tsx'

/** The name, with the password or whatever else begins a rule. */
export function FirstScreen(): Child {
  const view = useView()
  const { ctx, t, query, form, client, signedIn, domain, mayLeadOn } = view
  const policy = view.policy()
  const { rules, signUp } = policy
  const known = query.notice === 'confirm' ? signedIn?.account : undefined
  const typed = typedOpeners(ctx, policy, known)
  const method = typed.find((name) => name === (form.method ?? query.method)) ?? typed[0] ?? PASSWORD
  const sendsCode = Boolean(ctx.methods.get(method)?.challenge)
  const byEmail = takesEmailCodes(ctx, policy)
  const hasPasskeys = !takesOnlyConnections(policy) && rules.some(([first]) => first === PASSKEY)
  const name = form.name ?? query.name ?? known?.name
  const takesNameAlone = mayLeadOn && domain === DEFAULT_DOMAIN && !known
  const canMail = canSend(ctx, 'email') || canSend(ctx, 'sms')
  const forgot = canMail && method === PASSWORD && <a href={within(view, RESET)}>{t('login.forgot')}</a>
  const lead = client?.name && t('login.toClient', { client: <bdi>{client.name}</bdi> })

  return (
    <Card title={t('login.title')} lead={lead}>
      {typed.length > 0 && (
        <Form action={LOGIN} carry={{ method, confirm: known ? '1' : form.confirm }}>
          <NameField value={name} autofocus={!name || sendsCode} />
          {sendsCode ? (
            <Turnstile />
          ) : (
            <SecretField method={method} autofocus={Boolean(name)} aside={forgot} required={!takesNameAlone} />
          )}
          <DomainField />
          <Submit>{sendsCode ? t('code.send') : t('login.submit')}</Submit>
        </Form>
      )}
      {typed.length === 0 && takesNameAlone && <FindDomain />}
      <ConnectionButtons divided={typed.length > 0 || takesNameAlone} />
      {hasPasskeys && (
        <PasskeyForm action={LOGIN} carry={{ method: PASSKEY, challenge: '' }} ceremony="get">
          {connectionsOn(view).length === 0 && <div class="divider">{t('login.or')}</div>}
          <Submit class="">
            <Icon name={PASSKEY} />
            {t('passkey.use')}
          </Submit>
        </PasskeyForm>
      )}
      {typed
        .filter((other) => other !== method)
        .map((other) => (
          <a class="button" href={within(view, LOGIN, { method: other, name: query.name, notice: known && 'confirm' })}>
            <Icon name={other} />
            {byEmail && other === EMAIL ? t('login.byEmail') : methodLabel(t, other)}
          </a>
        ))}
      {signUp && byEmail && method === EMAIL && <p class="center side muted">{t('login.newByEmail')}</p>}
      {signUp && canMail && typed.includes(PASSWORD) && !(byEmail && method === EMAIL) && (
        <p class="center side muted">
          {t('login.newHere', { link: <a href={within(view, SIGN_UP)}>{t('login.signUp')}</a> })}
        </p>
      )}
    </Card>
  )
}
