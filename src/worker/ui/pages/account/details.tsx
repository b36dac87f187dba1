import type { Child } from 'hono/jsx'
import { notFound } from '../../../api/http/errors.ts'
import type { SignedIn } from '../../../core/sessions/find.ts'
import { enrolledMethods, SMS } from '../../../core/users/factors.ts'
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
import { useView } from '../../kit/view.ts'
import { ACCOUNT, redirect, type Visit } from '../../kit/visit.ts'
import { postedStep, type Step, stepOf } from '../login/step.ts'

export function editPassword(visit: Visit, owner: SignedIn): Promise<Response> {
  const { ctx, t, form } = visit
  const { name, passwordHash } = owner.account
  const screen = (
    <Card
      title={t('Change your password', '更改密码')}
      lead={t('Your other sessions will end.', '其他会话将随之结束。')}
    >
      <Form action={`${ACCOUNT}/password`}>
        {passwordHash && <PasswordField name="currentPassword" label={t('Current password', '当前密码')} autofocus />}
        <NewPasswordField owner={name} autofocus={!passwordHash} />
        <Submit>{t('Save', '保存')}</Submit>
      </Form>
      <Away to={ACCOUNT}>{t('Cancel', '取消')}</Away>
    </Card>
  )
  return submitted(visit, screen, async () => {
    await changePassword(ctx, owner, parse(passwordChange, form))
    return redirect(visit, ACCOUNT, 'password')
  })
}

/** Takes the code that proves an email or a phone, here and at sign-up. */
export function ContactCodeScreen({ step, action, back }: { step: Step; action: string; back: string }): Child {
  const { t } = useView()
  const lead = [t('Enter the code that we sent to ', '请输入发送至 '), <bdi>{step.name}</bdi>, t('.', ' 的验证码。')]
  return (
    <Card title={t('Enter the code', '输入验证码')} lead={lead}>
      <Form action={action} carry={{ step: step.sealed }}>
        <CodeField autofocus />
        <Submit>{t('Confirm', '确认')}</Submit>
      </Form>
      <Away to={back}>{t('Start again', '重新开始')}</Away>
    </Card>
  )
}

export async function editContact(visit: Visit, owner: SignedIn, kind: 'email' | 'phone'): Promise<Response> {
  const { ctx, t, form } = visit
  const path = `${ACCOUNT}/${kind}`
  const codeScreen = (step: Step): Child => <ContactCodeScreen step={step} action={path} back={path} />
  if (form.step) {
    const step = await postedStep(visit)
    return attempt(visit, codeScreen(step), async () => {
      await confirmContactChange(ctx, owner, parse(codeAnswer, { ...form, challenge: step.challenge?.challenge }))
      return redirect(visit, ACCOUNT, 'saved')
    })
  }
  const title = kind === 'email' ? t('Your email', '设置邮箱') : t('Your phone number', '设置手机号')
  const screen = (
    <Card title={title} lead={t('We will send a code to confirm it.', '我们将发送验证码进行确认。')}>
      <Form action={path}>
        {kind === 'email' ? <EmailField autofocus /> : <PhoneField autofocus />}
        <Submit>{t('Send a code', '发送验证码')}</Submit>
      </Form>
      <Away to={ACCOUNT}>{t('Cancel', '取消')}</Away>
    </Card>
  )
  return submitted(visit, screen, async () => {
    const challenge = await beginContactChange(ctx, owner, parse(contactChange, { [kind]: form[kind] }))
    return show(visit, codeScreen(await stepOf(visit, { name: form[kind], challenge })))
  })
}

export function dropContact(visit: Visit, owner: SignedIn, kind: 'email' | 'phone'): Promise<Response> {
  const { ctx, t } = visit
  const isFactor = kind === 'phone' && enrolledMethods(owner.account).includes(SMS)
  const title =
    kind === 'email' ? t('Remove your email?', '移除邮箱？') : t('Remove your phone number?', '移除手机号？')
  const lead = [
    <bdi>{owner.account[kind] ?? notFound()}</bdi>,
    t(' will no longer log you in or reset your password.', ' 将无法再用于登录或重置密码。'),
    isFactor && t(' Your other sessions will end.', '其他会话也将结束。'),
  ]
  return confirmed(visit, { title, lead, verb: t('Remove', '移除'), back: ACCOUNT }, async () => {
    await removeContact(ctx, owner, kind)
    return redirect(visit, ACCOUNT, 'removed')
  })
}
