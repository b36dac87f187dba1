import type { Child } from 'hono/jsx'
import { Check } from '../../kit/check.tsx'
import { useView } from '../../kit/view.ts'
import type { Step } from './step.ts'

/** The offer to remember this browser, beside a login's second factor. */
export function Remember({ step: { pending, isReset } }: { step: Step }): Child {
  const { t, policy } = useView()
  const count = pending && !isReset ? Math.ceil(policy().rememberDeviceDays) : 0
  return count > 0 && <Check name="remember" label={t('remembered.offer', { count })} />
}
