import type { Child } from 'hono/jsx'
import { canonicalName } from '../../core/settings/policy.ts'
import { invalidField } from '../../platform/errors.ts'
import { sentence } from '../../platform/sentences.ts'
import { Field } from '../kit/controls.tsx'
import { submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'
import { Check, Editor, linesOf, TextArea } from './inputs.tsx'
import { Shell } from './shell.tsx'
import { systemKey, writeJson } from './system-rows.ts'

export const POLICY = `${CONSOLE}/policy`

const numbers = {
  errorTimes: sentence('Failures that lock an address', '锁定地址的失败次数'),
  lockTime: sentence('Minutes of that lock', '地址锁定时长（分钟）'),
  accountErrorTimes: sentence('Failures that lock an account', '锁定账号的失败次数'),
  minLength: sentence('Shortest new password', '新密码最小长度'),
  passwordPeriod: sentence('Days a password lasts (0: for ever)', '密码有效天数（0 为永久）'),
  passwordHistory: sentence('Earlier passwords that are barred', '禁止重复使用的历史密码数'),
}

const names = Object.keys(numbers) as (keyof typeof numbers)[]

function PolicyForm(): Child {
  const { ctx, t, settings } = useView()
  const { policy } = settings
  const methods = [...ctx.methods.keys()].join(', ')
  const hint = t(
    `A login must cover one line. Without the line "password", everyone needs a second factor. Methods: ${methods}.`,
    `登录须满足其中一行。删去“password”这一行后，所有人都需要两步验证。可用方式：${methods}。`,
  )
  const rules = policy.rules.map((rule) => rule.join(' + ')).join('\n')
  return (
    <Editor action={POLICY}>
      <div class="columns">
        {names.map((name) => (
          <Field
            name={name}
            type="number"
            min={0}
            step="any"
            label={numbers[name][ctx.language]}
            value={policy[name]}
          />
        ))}
      </div>
      <TextArea name="rules" label={t('Rules', '登录规则')} hint={hint} value={rules} />
      <Check name="signUp" label={t('Visitors may create accounts', '允许访客注册账号')} value={policy.signUp} />
      <Check
        name="breachCheck"
        label={t('Refuse passwords that Pwned Passwords lists', '拒绝 Pwned Passwords 收录的已泄露密码')}
        value={policy.breachCheck}
      />
    </Editor>
  )
}

export function policy(visit: Visit): Promise<Response> {
  const { ctx, t, form } = visit
  const screen = (
    <Shell title={t('Policy', '策略')}>
      <PolicyForm />
    </Shell>
  )
  return submitted(visit, screen, async () => {
    const rules = linesOf(form.rules).map((line) => line.split(/[\s+,]+/).filter(Boolean))
    // A misspelt method would lock out everyone who needs its rule, and the administrator with them.
    const unknown = rules.flat().find((name) => !ctx.methods.has(canonicalName(name)))
    if (unknown) throw invalidField('rules', `names a method that is not registered: ${unknown}`)
    const given: typeof form = { passwordHistory: '0', ...form }
    const values = Object.fromEntries(names.map((name) => [name, Number(given[name])]))
    const switches = { signUp: Boolean(form.signUp), breachCheck: Boolean(form.breachCheck) }
    await writeJson(ctx, systemKey('auth', 'policy'), { ...values, rules, ...switches })
    return redirect(visit, POLICY, 'saved')
  })
}
