import type { Child } from 'hono/jsx'
import { canonicalName } from '../../core/settings/policy.ts'
import { invalidField } from '../../platform/errors.ts'
import { useView } from '../kit/view.ts'
import type { Visit } from '../kit/visit.ts'
import { linesOf, TextArea } from './inputs.tsx'

/** The field of a domain's form that holds its own rules. */
export const DOMAIN_RULES = 'policy.rules'

/** A corrupt row may hold anything. */
const asRules = (stored: unknown): unknown[][] => [stored ?? []].flat().map((rule) => [rule].flat())

/** One rule a line, with `+` between its methods. */
export function RulesField({ name, stored }: { name: string; stored: unknown }): Child {
  const { ctx, t } = useView()
  const hint = t('policy.rulesHint', { methods: [...ctx.methods.keys()].join(', ') })
  const lines = asRules(stored).map((rule) => rule.join(' + '))
  return <TextArea name={name} label={t('policy.rules')} hint={hint} value={lines.join('\n')} />
}

export const readRules = (text?: string): string[][] =>
  linesOf(text).map((line) => line.split(/[\s+,]+/).filter(Boolean))

/**
 * A misspelt method would lock out everyone who needs its rule, and the administrator with them.
 * One that the stored rules already name may stay, so that it does not stand in the way of another change.
 */
export function requireRegistered({ ctx, form }: Visit, field: string, stored: unknown): void {
  const named = asRules(stored).flat()
  const unknown = readRules(form[field])
    .flat()
    .find((name) => !ctx.methods.has(canonicalName(name)) && !named.includes(name))
  if (unknown) throw invalidField(field, `names a method that is not registered: ${unknown}`)
}
