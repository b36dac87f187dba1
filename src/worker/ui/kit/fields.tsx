import type { Child } from 'hono/jsx'
import { otherDomains } from '../../core/users/find.ts'
import { Field, type FieldProps } from './controls.tsx'
import { useView } from './view.ts'
import { domainOf } from './visit.ts'

type Options = Partial<FieldProps>

export function NameField(options: Options): Child {
  const { t } = useView()
  return <Field name="name" label={t('field.nameOrEmail')} autocomplete="username" {...options} />
}

/** Absent where there is no domain to choose, and folded away unless it has a value. */
export function DomainField(): Child {
  const view = useView()
  const { ctx, t, form, mayLeadOn } = view
  const domain = domainOf(view)
  if (!domain && !mayLeadOn && !(otherDomains(ctx.config).exist ?? form.domain !== undefined)) return null
  return (
    <details open={Boolean(domain)}>
      <summary>{t('field.inOrganisation')}</summary>
      <Field name="domain" label={t('field.domain')} value={domain} required={false} autocomplete="off" />
    </details>
  )
}

export function PasswordField(options: Options): Child {
  const label = useView().t('field.password')
  return <Field name="password" type="password" label={label} autocomplete="current-password" {...options} />
}

/** `owner` tells a password manager which entry to update. */
export function NewPasswordField({ owner, ...options }: Options & { owner?: string }): Child {
  const { t, policy } = useView()
  const { minLength } = policy()
  const hint = t('field.newPasswordHint', { minLength })
  return (
    <>
      {owner && <input hidden readonly autocomplete="username" value={owner} />}
      <PasswordField label={t('field.newPassword')} autocomplete="new-password" hint={hint} {...options} />
    </>
  )
}

export function CodeField(options: Options): Child {
  const label = useView().t('field.code')
  return (
    <Field name="passcode" label={label} class="code" autocomplete="one-time-code" inputmode="numeric" {...options} />
  )
}

export function EmailField(options: Options): Child {
  // Not `type="email"`, which refuses or rewrites addresses outside ASCII.
  return <Field name="email" label={useView().t('field.email')} inputmode="email" autocomplete="email" {...options} />
}

export function PhoneField(options: Options): Child {
  const { t } = useView()
  const hint = t('field.phoneHint')
  return <Field name="phone" type="tel" label={t('field.phone')} autocomplete="tel" hint={hint} {...options} />
}

/** For a form that makes us send a message at an anonymous caller's word. */
export function Turnstile({ quiet }: { quiet?: boolean }): Child {
  const { ctx, t, nonce } = useView()
  const { TURNSTILE_SITE_KEY: key, TURNSTILE_URL: url } = ctx.config
  return (
    key && (
      <div>
        <div
          class="cf-turnstile"
          data-sitekey={key}
          data-response-field-name="turnstile"
          data-size="flexible"
          data-appearance={quiet ? 'interaction-only' : undefined}
        />
        <script nonce={nonce} src={new URL('/turnstile/v0/api.js', url).href} defer />
        <noscript>{t('page.needsScript')}</noscript>
      </div>
    )
  )
}
