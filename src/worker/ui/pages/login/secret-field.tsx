import type { Child } from 'hono/jsx'
import { EMAIL, PASSWORD, RECOVERY, SMS, TOTP } from '../../../core/users/factors.ts'
import { isFirstFactor } from '../../../login/ways-in.ts'
import { CodeField, PasswordField } from '../../kit/fields.tsx'
import { useView } from '../../kit/view.ts'
import { methodLabel } from '../../kit/words.ts'

/** Where a method's secret is typed. A custom method's may be lasting, like a PIN, so it is masked. */
export function SecretField({
  method,
  ...options
}: {
  method: string
  autofocus?: boolean
  required?: boolean
  aside?: Child
}): Child {
  const { ctx, t } = useView()
  const label = methodLabel(t, method)
  if (method === PASSWORD) return <PasswordField {...options} />
  if (method === TOTP || method === SMS || (method === EMAIL && isFirstFactor(ctx, method)))
    return <CodeField {...options} />
  const look = method === RECOVERY ? { class: 'mono' } : { type: 'password' as const }
  return <CodeField label={label} inputmode="text" autocomplete="off" {...look} {...options} />
}
