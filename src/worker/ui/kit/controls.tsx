import type { Child, JSX, PropsWithChildren } from 'hono/jsx'
import type { Fields } from './csrf.ts'
import { faultText } from './faults.ts'
import { Icon } from './icon.tsx'
import { faultIn, faultsOf } from './messages.tsx'
import { useView } from './view.ts'
import { within } from './visit.ts'

type FormProps = JSX.IntrinsicElements['form'] & { action: string; carry?: Fields }

/** Posts to one of our pages, within the same flow. `carry` goes along unseen. */
export function Form({ action, carry, children, ...attributes }: FormProps): Child {
  const view = useView()
  return (
    <form method="post" action={within(view, action)} class="stack" {...attributes}>
      {Object.entries({ csrf: view.csrf, submission: view.submission, ...carry }).map(
        ([name, value]) => value !== undefined && <input type="hidden" name={name} value={value} />,
      )}
      {children}
    </form>
  )
}

export interface Labelled {
  name: string
  label: string
  hint?: Child
  /** A link that goes below the control. */
  aside?: Child
}

/** A label, hint and fault around a control, which gets the attributes that tie it to them. */
export function Labelling(props: Labelled & { control(attributes: object): Child }): Child {
  const { name, label, hint, aside, control } = props
  const view = useView()
  const { ctx } = view
  const isWeak = name === 'password' && ctx.failure?.code === 'weak_password'
  const fault = faultIn(ctx.failure, name)
  const describedBy = [ctx.failure && 'failure', hint && `${name}-hint`].filter(Boolean).join(' ') || undefined
  return (
    <div class="field">
      <label for={name}>{label}</label>
      {control({ id: name, name, 'aria-describedby': describedBy, 'aria-invalid': fault || isWeak ? 'true' : null })}
      {fault && <small class="fault">{faultText(view, fault.cause)}</small>}
      {hint && <small id={`${name}-hint`}>{hint}</small>}
      {aside && <div class="side">{aside}</div>}
    </div>
  )
}

/** What a control shows: `value` at first, and after a refusal whatever was sent, even if that was nothing. */
export function useTyped<T>(name: string, value: T): T | string | undefined {
  const { ctx, form } = useView()
  return ctx.failure && form.csrf ? form[name] : value
}

/** Around a masked input: the button that shows what was typed. */
export const Revealable = ({ children }: PropsWithChildren): Child => (
  <div class="revealable">
    {children}
    <button type="button" class="reveal" aria-pressed="false" hidden>
      <Icon name="eye" />
      <span class="unseen">{useView().t('action.reveal')}</span>
    </button>
  </div>
)

export type FieldProps = Labelled & Omit<JSX.IntrinsicElements['input'], 'name'>

/** Required unless it says otherwise. A password or a code is never sent back. */
export function Field({ name, label, hint, aside, value, ...attributes }: FieldProps): Child {
  const typed = useTyped(name, value)
  const { failure } = useView().ctx
  const isSecret = attributes.type === 'password' || name === 'passcode'
  const shown = isSecret ? undefined : typed
  const focus = faultsOf(failure).length > 0 && { autofocus: Boolean(faultIn(failure, name)) }
  const input = (ties: object): Child => (
    <input required autocapitalize="none" spellcheck={false} value={shown} {...ties} {...attributes} {...focus} />
  )
  const control = (ties: object): Child =>
    attributes.type === 'password' ? <Revealable>{input(ties)}</Revealable> : input(ties)
  return <Labelling {...{ name, label, hint, aside, control }} />
}

export const Submit = ({ children, ...attributes }: JSX.IntrinsicElements['button']): Child => (
  <button type="submit" class="primary" {...attributes}>
    {children}
  </button>
)

/** A form that is only a button. */
export const Action = (props: PropsWithChildren<{ to: string; carry?: Fields; class?: string }>): Child => (
  <Form action={props.to} carry={props.carry}>
    <Submit class={props.class ?? 'small'}>{props.children}</Submit>
  </Form>
)

export const Away = ({ to, children }: PropsWithChildren<{ to: string }>): Child => (
  <p class="center side">
    <a href={to}>{children}</a>
  </p>
)

export function CopyButton({ text }: { text: string }): Child {
  const { t } = useView()
  return (
    <button type="button" data-copy={text} data-copied={t('action.copied')} aria-live="polite" hidden>
      {t('action.copy')}
    </button>
  )
}
