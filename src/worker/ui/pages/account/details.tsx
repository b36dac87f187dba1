import type { Child } from 'hono/jsx'
import { notFound } from '../../../api/http/errors.ts'
import type { SignedIn } from '../../../core/sessions/find.ts'
import { enrolledMethods, SMS } from '../../../core/users/factors.ts'
import { requirePasswords } from '../../../core/users/password-policy.ts'
import {
  beginContactChange,
  codeAnswer,
  confirmContactChange,
  contactChange,
  removeContact,
} from '../../../flows/account/contacts.ts'
import { changePassword, passwordChange } from '../../../flows/account/password.ts'
import { parse } from '../../../platform/errors.ts'
import { confirmed } from '../../kit/confirm.tsx'
import { Away, Form, Submit } from '../../kit/controls.tsx'
import { CodeField, EmailField, NewPasswordField, PasswordField, PhoneField } from '../../kit/fields.tsx'
import { Card } from '../../kit/layouts.tsx'
import { attempt, show, submitted } from '../../kit/page.tsx'
import { Resend } from '../../kit/resend.tsx'
import { useView } from '../../kit/view.ts'
import { ACCOUNT, redirect, type Visit } from '../../kit/visit.ts'
import { postedStep, type Step, stepOf } from '../login/step.ts'

export async function editPassword(visit: Visit, owner: SignedIn): Promise<Response> {
  const { ctx, t, form } = visit
  await requirePasswords(ctx, owner.account)
  const { name, passwordHash } = owner.account
  const screen = (
    <Card title={passwordHash ? t('password.changeTitle') : t('password.addTitle')} lead={t('password.changeLead')}>
      <Form action={`${ACCOUNT}/password`}>
        {passwordHash && <PasswordField name="currentPassword" label={t('field.currentPassword')} autofocus />}
        <NewPasswordField owner={name} autofocus={!passwordHash} />
        <Submit>{t('action.save')}</Submit>
      </Form>
      <Away to={ACCOUNT}>{t('action.cancel')}</Away>
    </Card>
  )
  return submitted(visit, screen, async () => {
    await changePassword(ctx, owner, parse(passwordChange, form))
    return redirect(visit, ACCOUNT, 'password')
  })
}

/** Takes the code that proves an email or a phone, here and at sign-up. */
export function ContactCodeScreen(props: { step: Step; action: string; back: string; anonymous?: boolean }): Child {
  const { step, action, back, anonymous } = props
  const { t } = useView()
  const lead = t('code.sentTo', { contact: <bdi>{step.name}</bdi> })
  return (
    <Card title={t('code.title')} lead={lead} redraw={{ to: action, carry: { step: step.sealed } }}>
      <Form action={action} carry={{ step: step.sealed }}>
        <CodeField autofocus />
        <Submit>{t('action.confirm')}</Submit>
      </Form>
      <Resend to={action} carry={{ step: step.sealed }} anonymous={anonymous} />
      <Away to={back}>{t('action.startAgain')}</Away>
    </Card>
  )
}

export async function editContact(visit: Visit, owner: SignedIn, kind: 'email' | 'phone'): Promise<Response> {
  const { ctx, t, form } = visit
  const path = `${ACCOUNT}/${kind}`
  const codeScreen = (step: Step): Child => <ContactCodeScreen step={step} action={path} back={path} />
  const send = async (name?: string): Promise<Response> => {
    const challenge = await beginContactChange(ctx, owner, parse(contactChange, { [kind]: name }))
    return show(visit, codeScreen(await stepOf(visit, { name, challenge })))
  }
  if (form.step) {
    const step = await postedStep(visit)
    return attempt(visit, codeScreen(step), async () => {
      if (form.resend) return send(step.name)
      await confirmContactChange(ctx, owner, parse(codeAnswer, { ...form, challenge: step.challenge?.challenge }))
      return redirect(visit, ACCOUNT, 'saved')
    })
  }
  const title = kind === 'email' ? t('contact.emailTitle') : t('contact.phoneTitle')
  const screen = (
    <Card title={title} lead={t('contact.lead')}>
      <Form action={path}>
        {kind === 'email' ? <EmailField autofocus /> : <PhoneField autofocus />}
        <Submit>{t('code.send')}</Submit>
      </Form>
      <Away to={ACCOUNT}>{t('action.cancel')}</Away>
    </Card>
  )
  return submitted(visit, screen, () => send(form[kind]))
}

export function dropContact(visit: Visit, owner: SignedIn, kind: 'email' | 'phone'): Promise<Response> {
  const { ctx, t } = visit
  const isFactor = kind === 'phone' && enrolledMethods(owner.account).includes(SMS)
  const title = kind === 'email' ? t('contact.removeEmail') : t('contact.removePhone')
  const contact = <bdi>{owner.account[kind] ?? notFound()}</bdi>
  const lead = isFactor ? t('contact.removeFactorLead', { contact }) : t('contact.removeLead', { contact })
  return confirmed(visit, { title, lead, verb: t('action.remove'), back: ACCOUNT }, async () => {
    await removeContact(ctx, owner, kind)
    return redirect(visit, ACCOUNT, 'removed')
  })
}
