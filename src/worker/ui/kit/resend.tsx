import type { Child } from 'hono/jsx'
import { Form, Submit } from './controls.tsx'
import type { Fields } from './csrf.ts'
import { Turnstile } from './fields.tsx'
import { useView } from './view.ts'

/** Posts `resend` with what the screen carries. An `anonymous` visitor passes Turnstile for each code. */
export const Resend = ({ to, carry, anonymous }: { to: string; carry: Fields; anonymous?: boolean }): Child => (
  <Form action={to} carry={{ ...carry, resend: 'yes' }} class="stack tight">
    <Submit class="link side">{useView().t('code.resend')}</Submit>
    {anonymous && <Turnstile quiet />}
  </Form>
)
