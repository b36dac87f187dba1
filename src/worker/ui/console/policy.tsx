import type { Child } from 'hono/jsx'
import { canonicalName } from '../../core/settings/policy.ts'
import { invalidField } from '../../platform/errors.ts'
import { Check } from '../kit/check.tsx'
import { Field } from '../kit/controls.tsx'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Editor, linesOf, TextArea } from './inputs.tsx'
import { Shell } from './shell.tsx'
import { systemKey, writeJson } from './system-rows.ts'

export const POLICY = `${CONSOLE}/policy`

const names = [
  'errorTimes',
  'lockTime',
  'accountErrorTimes',
  'minLength',
  'passwordPeriod',
  'passwordHistory',
  'rememberDeviceDays',
] as const

function PolicyForm(): Child {
  const { ctx, t, settings } = useView()
  const policy = settings.get('auth/policy')
  const methods = [...ctx.methods.keys()].join(', ')
  const hint = t('policy.rulesHint', { methods })
  const rules = policy.rules.map((rule) => rule.join(' + ')).join('\n')
  return (
    <Editor action={POLICY}>
      <div class="columns">
        {names.map((name) => (
          <Field name={name} type="number" min={0} step="any" label={t(`policy.${name}`)} value={policy[name]} />
        ))}
      </div>
      <TextArea name="rules" label={t('policy.rules')} hint={hint} value={rules} />
      <TextArea
        name="firstFactors"
        label={t('policy.firstFactors')}
        hint={t('policy.firstFactorsHint')}
        value={policy.firstFactors.join('\n')}
      />
      <Check name="signUp" label={t('policy.signUp')} value={policy.signUp} />
      <Check name="breachCheck" label={t('policy.breachCheck')} value={policy.breachCheck} />
    </Editor>
  )
}

export function policy(visit: Visit): Promise<Response> {
  const { ctx, t, form } = visit
  const screen = (
    <Shell title={t('policy.title')}>
      <PolicyForm />
    </Shell>
  )
  return submitted(visit, screen, async () => {
    const rules = linesOf(form.rules).map((line) => line.split(/[\s+,]+/).filter(Boolean))
    // A misspelt method would lock out everyone who needs its rule, and the administrator with them.
    const unknown = rules.flat().find((name) => !ctx.methods.has(canonicalName(name)))
    if (unknown) throw invalidField('rules', `names a method that is not registered: ${unknown}`)
    const given: typeof form = { passwordHistory: '0', rememberDeviceDays: '0', ...form }
    const values = Object.fromEntries(names.map((name) => [name, Number(given[name])]))
    const firstFactors = form.firstFactors ? linesOf(form.firstFactors) : undefined
    const switches = { signUp: Boolean(form.signUp), breachCheck: Boolean(form.breachCheck) }
    await writeJson(ctx, systemKey('auth', 'policy'), { ...values, rules, firstFactors, ...switches })
    return redirect(visit, POLICY, 'saved')
  })
}
