import type { Child } from 'hono/jsx'
import { DEFAULT_DOMAIN } from '../../core/users/reference.ts'
import { Field, type FieldProps } from './controls.tsx'
import { useView } from './view.ts'
import { domainOf } from './visit.ts'

type Options = Partial<FieldProps>

export function NameField(options: Options): Child {
  const { t } = useView()
  return <Field name="name" label={t('field.nameOrEmail')} autocomplete="username" {...options} />
}

/** Folded away unless it has a value, as most services have one domain. */
export function DomainField({ value }: { value?: string }): Child {
  const view = useView()
  const { t } = view
  const domain = domainOf(view) ?? (value === DEFAULT_DOMAIN ? undefined : value)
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
  const { t } = useView()
  const { minLength } = useView().policy()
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
export function Turnstile(): Child {
  const { ctx, t, nonce } = useView()
  const { TURNSTILE_SITE_KEY: key, TURNSTILE_URL: url } = ctx.config
  return (
    key && (
      <div>
        <div class="cf-turnstile" data-sitekey={key} data-response-field-name="turnstile" data-size="flexible" />
        <script nonce={nonce} src={new URL('/turnstile/v0/api.js', url).href} defer />
        <noscript>{t('page.needsScript')}</noscript>
      </div>
    )
  )
}
