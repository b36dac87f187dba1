import type { Child } from 'hono/jsx'
import { DEFAULT_CLIENT } from '../../core/settings/clients.ts'
import { redirectUri, whyUnworkable } from '../../core/settings/uris.ts'
import { isThirdParty } from '../../core/third-parties/id.ts'
import { UnregisteredUri } from '../../flows/oauth/redirect-uris.ts'
import { Card } from '../kit/layouts.tsx'
import { faultsOf } from '../kit/messages.tsx'
import { useView } from '../kit/view.ts'

/** One word of a shell command, whatever it holds. Fish reads a backslash even between single quotes. */
const quoted = (text: string): string => `'${text.replace(/['\\]/g, (mark) => (mark === "'" ? `'"'"'` : "'\\\\'"))}'`

function commandFor({ clientId, parameter, uri }: UnregisteredUri['asked']): string {
  const flag = `--add-${parameter.replaceAll('_', '-')} ${quoted(uri)}`
  const words = /^\w[\w.:-]*$/.test(clientId) ? [clientId, flag] : [flag, '--', quoted(clientId)]
  return `postern clients update ${words.join(' ')}`
}

function whyRefused(uri: string): string | undefined {
  const { data, error } = redirectUri.safeParse(uri)
  if (error) return error.issues[0]?.message
  // The schema drops line breaks and outer spaces, so what it would store is not what was asked for.
  return data === uri ? whyUnworkable(uri) : 'must be percent-encoded'
}

function Remedy(asked: UnregisteredUri['asked']): Child {
  const { t } = useView()
  if (!asked.uri) return <p>{t('link.noUri')}</p>
  const cause = whyRefused(asked.uri)
  if (cause) return <p>{t('link.unworkable', { cause })}</p>
  if (asked.clientId === DEFAULT_CLIENT || isThirdParty(asked.clientId)) return null
  return (
    <>
      <p>{t('link.register')}</p>
      <code class="secret" lang="en">
        {commandFor(asked)}
      </code>
    </>
  )
}

/** For a request that cannot be sent back to its application. The URI that it asked for is text, never a link. */
export function BadRequest(): Child {
  const { ctx, t } = useView()
  const { failure } = ctx
  const lead = t('link.lead')
  return (
    <Card title={t('link.title')} lead={lead}>
      {faultsOf(failure).map(({ path, cause }) => (
        <code lang="en">{`${path} ${cause}`}</code>
      ))}
      {failure instanceof UnregisteredUri && (
        <>
          {failure.asked.uri && <code class="secret">{failure.asked.uri}</code>}
          <Remedy {...failure.asked} />
        </>
      )}
    </Card>
  )
}
