import type { Child } from 'hono/jsx'
import { canSend } from '../../core/messages/deliver.ts'
import { rows } from '../../core/settings/rows.ts'
import { PASSWORD } from '../../core/users/factors.ts'
import { useView } from '../kit/view.ts'
import { CLIENTS } from './clients.tsx'
import { BRAND, knownPath } from './known-settings.tsx'
import { POLICY } from './policy.tsx'
import { USERS } from './user-link.tsx'

/** What is left to set up. Some of it is a choice, so the list folds away once an application has users. */
export function FirstRun({ hasClient, hasUsers }: { hasClient: boolean; hasUsers: boolean }): Child {
  const { ctx, t, settings, brand } = useView()
  const { rules, signUp } = settings.get('auth/policy')
  const isBranded = Boolean(brand.logo) || brand.stageName !== rows[BRAND].parse({}).stageName
  const steps: [isDone: boolean, text: string, path: string][] = [
    [hasClient, t('setup.client'), `${CLIENTS}/edit`],
    [isBranded, t('setup.brand'), knownPath(BRAND)],
    [canSend(ctx, 'email'), t('setup.mail'), knownPath('auth/messages')],
    [hasUsers || signUp, t('setup.users'), `${USERS}/new`],
    [hasUsers || signUp, t('setup.signUp'), POLICY],
    [!rules.some((rule) => rule.join() === PASSWORD), t('setup.mfa'), POLICY],
  ]
  const left = steps.filter(([isDone]) => !isDone)
  return (
    left.length > 0 && (
      <details class="card setup" open={!hasClient || !hasUsers}>
        <summary>{t('setup.title', { count: left.length })}</summary>
        <ul class="rows">
          {left.map(([, text, path]) => (
            <li>
              <a href={path}>{text}</a>
            </li>
          ))}
        </ul>
      </details>
    )
  )
}
