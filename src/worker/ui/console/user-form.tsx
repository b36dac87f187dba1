import type { Child } from 'hono/jsx'
import * as z from 'zod'
import { type Client, clientsWithHome } from '../../core/settings/clients.ts'
import { DEFAULT_DOMAIN } from '../../core/users/reference.ts'
import type { Account } from '../../core/users/table.ts'
import { newUser, userChanges } from '../../flows/admin/user-fields.ts'
import { changeUser, createUser } from '../../flows/admin/users.ts'
import { parse } from '../../platform/errors.ts'
import { jsonText, readJson } from '../../platform/json.ts'
import { Check } from '../kit/check.tsx'
import { Field } from '../kit/controls.tsx'
import type { Fields } from '../kit/csrf.ts'
import { EmailField, PasswordField, PhoneField } from '../kit/fields.tsx'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { Editor, linesOf, TextArea } from './inputs.tsx'
import { DestinationField, inviteUser } from './invitation.tsx'
import { Shell } from './shell.tsx'
import { USERS, userPath } from './user-link.tsx'

const fieldsOf = ({ name, domain, displayName, locale, metadata, email, emailVerified, phone, roles }: Account) => ({
  name,
  domain,
  displayName,
  locale,
  metadata,
  email,
  emailVerified,
  phone,
  roles,
})

const fieldsIn = (form: Fields): Record<string, unknown> => ({
  name: form.name ?? '',
  domain: form.domain ?? DEFAULT_DOMAIN,
  displayName: form.displayName?.trim() || null,
  locale: form.locale?.trim() || null,
  metadata: form.metadata?.trim() ? parse(jsonText(z.unknown()), form.metadata, ['metadata']) : null,
  email: form.email ?? null,
  emailVerified: Boolean(form.emailVerified),
  phone: form.phone ?? null,
  roles: linesOf(form.roles),
  password: form.password,
  passwordTemporary: form.password ? true : undefined,
})

function UserForm({ account, homes = [] }: { account?: Account; homes?: Client[] }): Child {
  const { t, form } = useView()
  const was = form.was ?? (account && JSON.stringify(fieldsOf(account)))
  const optional = { required: false, autocomplete: 'off' } as const
  const phoneHint = t('user.phoneHint')
  const passwordHint = account ? t('user.passwordHint') : t('user.noPasswordHint')
  return (
    <Editor action={account ? userPath(account.id, 'edit') : `${USERS}/new`} carry={{ was }}>
      <div class="columns">
        <Field name="name" label={t('user.name')} value={account?.name} autocomplete="off" autofocus />
        <Field name="domain" label={t('user.domain')} value={account?.domain ?? DEFAULT_DOMAIN} />
        <Field
          name="displayName"
          label={t('field.displayName')}
          value={account?.displayName ?? undefined}
          {...optional}
        />
        <Field
          name="locale"
          label={t('page.language')}
          hint={t('user.localeHint')}
          value={account?.locale ?? undefined}
          {...optional}
        />
        <PasswordField
          label={t('user.temporaryPassword')}
          required={false}
          autocomplete="new-password"
          hint={passwordHint}
        />
        <div class="stack tight">
          <EmailField value={account?.email ?? undefined} {...optional} />
          <Check name="emailVerified" label={t('user.emailVerified')} value={account?.emailVerified} />
        </div>
        <PhoneField value={account?.phone ?? undefined} hint={phoneHint} {...optional} />
        <TextArea name="roles" label={t('user.roles')} hint={t('console.oneALine')} value={account?.roles.join('\n')} />
      </div>
      <TextArea
        name="metadata"
        label={t('user.metadata')}
        hint={t('user.metadataHint')}
        value={account?.metadata ? JSON.stringify(account.metadata, null, 2) : ''}
      />
      {!account && [<Check name="invite" label={t('user.invite')} value />, <DestinationField homes={homes} />]}
    </Editor>
  )
}

export async function addUser(visit: Visit): Promise<Response> {
  const screen = (
    <Shell title={visit.t('user.new')}>
      <UserForm homes={await clientsWithHome(visit.ctx)} />
    </Shell>
  )
  return submitted(visit, screen, async () => {
    const { ctx, form } = visit
    const invites = form.invite && !form.password
    // An account that has a factor cannot be invited, so its owner enrols the phone.
    const account = await createUser(ctx, parse(newUser, { ...fieldsIn(form), ...(invites && { smsEnrolled: false }) }))
    return invites ? inviteUser(visit, account) : redirect(visit, userPath(account.id), 'saved')
  })
}

export function editUser(visit: Visit, account: Account): Promise<Response> {
  const { ctx, t, form } = visit
  const screen = (
    <Shell title={t('user.editTitle', { name: account.name })}>
      <UserForm account={account} />
    </Shell>
  )
  return submitted(visit, screen, async () => {
    // Only what was edited is written, so a form that lay open undoes nothing that the owner has changed since.
    const was = new Map(Object.entries(readJson(form.was ?? '') ?? {}))
    const fields = fieldsIn(form)
    const edited = Object.entries(fields).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(was.get(name)),
    )
    const changes = Object.fromEntries(edited)
    if ('email' in changes) changes.emailVerified = fields.emailVerified
    if (edited.length > 0) await changeUser(ctx, account.id, parse(userChanges, changes))
    return redirect(visit, userPath(account.id), 'saved')
  })
}
