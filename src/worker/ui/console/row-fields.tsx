import type { Child } from 'hono/jsx'
import * as z from 'zod'
import type { RowField, Shape } from '../../core/settings/fields.ts'
import { parse } from '../../platform/errors.ts'
import { jsonText } from '../../platform/json.ts'
import { Check } from '../kit/check.tsx'
import { Field, type Labelled, Labelling, Revealable } from '../kit/controls.tsx'
import type { Fields } from '../kit/csrf.ts'
import { useView } from '../kit/view.ts'
import { entriesOf, linesOf, Select, TextArea } from './inputs.tsx'
import { labelOf } from './labels.ts'
import { DOMAIN_RULES, RulesField, readRules } from './rules.tsx'

function textOf({ shape }: RowField, value: unknown): string {
  if (value === undefined) return ''
  if (shape === 'list') return [value].flat().join('\n')
  if (shape === 'json') return JSON.stringify(value)
  if (shape !== 'map') return String(value)
  return Object.entries(Object(value))
    .map((entry) => entry.join('='))
    .join('\n')
}

/** It is always drawn empty, even after a refusal. */
function SecretControl({ field, isSet, ...labelled }: Labelled & { field: RowField; isSet: boolean }): Child {
  const { t } = useView()
  const control = (ties: object): Child =>
    field.shape === 'lines' ? (
      <textarea class="mono" rows={4} spellcheck={false} autocomplete="off" {...ties} />
    ) : (
      <Revealable>
        <input type="password" autocomplete="new-password" spellcheck={false} {...ties} />
      </Revealable>
    )
  return (
    <>
      <Labelling {...labelled} control={control} />
      {isSet && !field.isRequired && (
        <Check name={`remove-${field.name}`} label={t('row.removeSecret', { field: labelled.label })} />
      )}
    </>
  )
}

/** The field's own name, which the docs and the errors use, and what is known of it in the visitor's language. */
function Hint({ field: { name, shape, description }, note }: { field: RowField; note?: string }): Child {
  const { t, language } = useView()
  const notes: Partial<Record<Shape, string>> = { list: t('console.oneALine'), map: t('row.entries'), json: 'JSON.' }
  const hasLabel = labelOf(t, name) !== undefined
  if (name === 'policy.firstFactors') return t('policy.firstFactorsHint')
  return (
    <>
      {description && (!hasLabel || /^en\b/.test(language)) && <span lang="en">{description}. </span>}
      {note ?? notes[shape]} {hasLabel && <code>{name}</code>}
    </>
  )
}

const innerName = ({ name }: RowField): string => name.slice(name.lastIndexOf('.') + 1)

function Parts({ field, stored }: { field: RowField; stored: unknown }): Child {
  const { t } = useView()
  const control = (part: RowField): Child => <RowControl field={part} stored={Object(stored)[innerName(part)]} />
  const isTall = ({ shape }: RowField): boolean => shape === 'list' || shape === 'json'
  return (
    <fieldset class="stack">
      <legend>{labelOf(t, field.name) ?? field.name}</legend>
      <small>{t('row.inherits')}</small>
      <div class="columns">{field.parts.filter((part) => !isTall(part)).map(control)}</div>
      {field.parts.filter(isTall).map(control)}
    </fieldset>
  )
}

/** The control for one field of a row. */
export function RowControl(props: { field: RowField; stored: unknown; note?: string; type?: 'color' }): Child {
  const { t } = useView()
  const { field, stored, note, type } = props
  const { name, shape, isRequired, choices, fallback } = field
  if (field.parts.length > 0) return <Parts field={field} stored={stored} />
  if (name === DOMAIN_RULES) return <RulesField name={name} stored={stored} />
  const labelled = { name, label: labelOf(t, name) ?? name, hint: <Hint field={field} note={note} /> }
  if (field.isSecret) return <SecretControl {...labelled} field={field} isSet={stored !== undefined} />
  const value = textOf(field, stored ?? fallback)
  if (shape === 'text') return <Field {...labelled} type={type} value={value} required={isRequired} />
  if (shape === 'number') return <Field {...labelled} type="number" step="any" value={value} required={isRequired} />
  if (shape !== 'flag' && shape !== 'choice') return <TextArea {...labelled} value={value} />
  const options: [string, string][] =
    shape === 'choice'
      ? choices.map((choice) => [choice, choice])
      : [
          ['false', t('row.no')],
          ['true', t('row.yes')],
        ]
  if (!isRequired && fallback === undefined) options.unshift(['', t('account.notSet')])
  return <Select {...labelled} value={value} options={options} />
}

/** What a form says of one field. One that was left empty is left out, except that a secret is kept. */
export function readField(field: RowField, form: Fields, stored: unknown): unknown {
  const { name, shape, isSecret, parts } = field
  const given = parts.filter((part) => form[part.name]?.trim())
  if (given.length > 0)
    return Object.fromEntries(given.map((part) => [innerName(part), readField(part, form, undefined)]))
  // A browser sends every line break as CR LF.
  const text = form[name]?.replaceAll('\r\n', '\n').trim()
  if (!text) return isSecret && !form[`remove-${name}`] ? stored : undefined
  if (name === DOMAIN_RULES) return readRules(text)
  if (shape === 'list') return linesOf(text)
  // Lines cannot spell a key with `=` or a text with a line break, so a map that was not edited is not read back.
  if (shape === 'map' && typeof stored === 'object' && text === textOf(field, stored).trim()) return stored
  if (shape === 'number' || shape === 'flag' || shape === 'json') return parse(jsonText(z.unknown()), text, [name])
  return shape === 'map' ? Object.fromEntries(entriesOf(name, text)) : text
}

export const readRow = (fields: RowField[], form: Fields, stored: Record<string, unknown>): Record<string, unknown> =>
  Object.fromEntries(fields.map((field) => [field.name, readField(field, form, stored[field.name])]))
