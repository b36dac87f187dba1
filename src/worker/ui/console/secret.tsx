import type { Child } from 'hono/jsx'
import { CopyButton } from '../kit/controls.tsx'

/** A secret or a link that is shown once. */
export const Secret = ({ text }: { text: string }): Child => (
  <>
    <code class="secret">{text}</code>
    <div class="inline">
      <CopyButton text={text} />
    </div>
  </>
)
