import type { Child } from 'hono/jsx'
import { Check } from '../kit/check.tsx'
import { Field } from '../kit/controls.tsx'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Editor, linesOf, TextArea } from './inputs.tsx'
import { RulesField, readRules, requireRegistered } from './rules.tsx'
import { Shell } from './shell.tsx'
import { readFieldsOf, systemKey, writeJson } from './system-rows.ts'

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
  const { t, settings } = useView()
  const policy = settings.get('auth/policy')
  return (
    <Editor action={POLICY}>
      <div class="columns">
        {names.map((name) => (
          <Field name={name} type="number" min={0} step="any" label={t(`policy.${name}`)} value={policy[name]} />
        ))}
      </div>
      <RulesField name="rules" stored={policy.rules} />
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
    const key = systemKey('auth', 'policy')
    requireRegistered(visit, 'rules', (await readFieldsOf(ctx, key))?.rules)
    const given: typeof form = { passwordHistory: '0', rememberDeviceDays: '0', ...form }
    const values = Object.fromEntries(names.map((name) => [name, Number(given[name])]))
    const firstFactors = form.firstFactors ? linesOf(form.firstFactors) : undefined
    const switches = { signUp: Boolean(form.signUp), breachCheck: Boolean(form.breachCheck) }
    await writeJson(ctx, key, { ...values, rules: readRules(form.rules), firstFactors, ...switches })
    return redirect(visit, POLICY, 'saved')
  })
}
