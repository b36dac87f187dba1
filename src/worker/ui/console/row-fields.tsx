import type { Child } from 'hono/jsx'
import * as z from 'zod'
import { type RowField, readEntry } from '../../core/settings/fields.ts'
import { invalidField, parse } from '../../platform/errors.ts'
import { jsonText } from '../../platform/json.ts'
import { Field, type Labelled, Labelling } from '../kit/controls.tsx'
import type { Fields } from '../kit/csrf.ts'
import { useView } from '../kit/view.ts'
import { Check, linesOf, Select, TextArea } from './inputs.tsx'

function textOf({ shape }: RowField, value: unknown): string {
  if (value === undefined) return ''
  if (shape === 'list') return [value].flat().join('\n')
  if (shape === 'json') return JSON.stringify(value, null, 2)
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
      <input type="password" autocomplete="new-password" {...ties} />
    )
  return (
    <>
      <Labelling {...labelled} control={control} />
      {isSet && !field.isRequired && (
        <Check name={`remove-${field.name}`} label={t('row.removeSecret', { field: field.name })} />
      )}
    </>
  )
}

/** The control for one field of a row. It has the field's own name, as the docs and the errors do. */
export function RowControl({ field, stored, note }: { field: RowField; stored: unknown; note?: string }): Child {
  const { t } = useView()
  const { name, shape, description, isRequired, choices, fallback } = field
  const notes = { list: t('console.oneALine'), map: t('row.entries'), json: 'JSON' }
  const hint = [description && <span lang="en">{description}. </span>, note ?? notes[shape as keyof typeof notes]]
  const labelled = { name, label: name, hint: hint.some(Boolean) && hint }
  if (field.isSecret) return <SecretControl {...labelled} field={field} isSet={stored !== undefined} />
  const value = textOf(field, stored ?? fallback)
  if (shape === 'text' || shape === 'number') return <Field {...labelled} value={value} required={isRequired} />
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
export function readField({ name, shape, isSecret }: RowField, form: Fields, stored: unknown): unknown {
  // A browser sends every line break as CR LF.
  const text = form[name]?.replaceAll('\r\n', '\n').trim()
  if (!text) return isSecret && !form[`remove-${name}`] ? stored : undefined
  if (shape === 'list') return linesOf(text)
  if (shape === 'number' || shape === 'flag' || shape === 'json') return parse(jsonText(z.unknown()), text, [name])
  if (shape !== 'map') return text
  const entries = linesOf(text).map(readEntry)
  if (entries.every((entry) => entry !== undefined)) return Object.fromEntries(entries)
  throw invalidField(name, 'needs key=text on each line')
}
