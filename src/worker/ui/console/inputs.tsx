import type { Child, PropsWithChildren } from 'hono/jsx'
import { readEntry } from '../../core/settings/fields.ts'
import { invalidField } from '../../platform/errors.ts'
import { Form, type Labelled, Labelling, Submit, useTyped } from '../kit/controls.tsx'
import type { Fields } from '../kit/csrf.ts'
import { useView } from '../kit/view.ts'

export function TextArea({ value, ...labelled }: Labelled & { value?: string }): Child {
  const text = useTyped(labelled.name, value) ?? ''
  const rows = Math.min(16, Math.max(3, text.split('\n').length + 1))
  // A browser drops a line break that directly follows the tag, so the value's own first one needs a stand-in.
  const control = (ties: object): Child => (
    <textarea class="mono" rows={rows} spellcheck={false} autocapitalize="none" {...ties}>{`\n${text}`}</textarea>
  )
  return <Labelling {...labelled} control={control} />
}

export function Select(props: Labelled & { value?: string; options: [value: string, label: string][] }): Child {
  const chosen = useTyped(props.name, props.value)
  const control = (ties: object): Child => (
    <select {...ties}>
      {props.options.map(([value, label]) => (
        <option value={value} selected={value === chosen}>
          {label}
        </option>
      ))}
    </select>
  )
  return <Labelling {...props} control={control} />
}

/** A form in a card of its own, which ends in "Save". */
export const Editor = (props: PropsWithChildren<{ action: string; carry?: Fields; beside?: Child }>): Child => (
  <Form action={props.action} carry={props.carry} class="card">
    {props.children}
    <div class="spread">
      <Submit>{useView().t('action.save')}</Submit>
      {props.beside}
    </div>
  </Form>
)

/** The lines of a text area that hold something. */
export const linesOf = (text = ''): string[] =>
  text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean)

/** The `key=text` lines of the text area `name`. */
export function entriesOf(name: string, text?: string): [string, string][] {
  const entries = linesOf(text).map(readEntry)
  if (entries.every((entry) => entry !== undefined)) return entries
  throw invalidField(name, 'needs key=text on each line')
}

/** A filter's query, in which a field that was left empty means nothing. */
export const filled = (query: Fields): Fields =>
  Object.fromEntries(Object.entries(query).filter(([, value]) => value?.trim()))
