import { raw } from 'hono/html'
import type { Child, PropsWithChildren } from 'hono/jsx'
import scripts from '../../../generated/scripts.json' with { type: 'json' }
import { Form } from '../../kit/controls.tsx'
import type { Fields } from '../../kit/csrf.ts'
import { useView } from '../../kit/view.ts'

interface Props {
  action: string
  carry: Fields
  ceremony: 'get' | 'create'
  /** Without them the passkey is one offer among others, and the script fetches a challenge when it is chosen. */
  options?: unknown
}

/** Hidden until its script has found that the browser can do passkeys. */
export function PasskeyForm({ action, carry, ceremony, options, children }: PropsWithChildren<Props>): Child {
  const { t, nonce } = useView()
  const data = {
    'data-passkey': ceremony,
    'data-options': JSON.stringify(options),
    'data-challenge-href': '/login/challenge',
  }
  return (
    <>
      <Form action={action} carry={{ ...carry, credential: '' }} hidden {...data}>
        <p class="message error" role="alert" hidden>
          {t('passkey.failed')}
        </p>
        {children}
      </Form>
      {options !== undefined && (
        <p class="message" id="no-passkeys">
          {t('passkey.unsupported')}
        </p>
      )}
      <script type="module" nonce={nonce}>
        {raw(scripts.passkey)}
      </script>
    </>
  )
}
