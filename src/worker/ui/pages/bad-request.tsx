import type { Child } from 'hono/jsx'
import { DEFAULT_CLIENT } from '../../core/settings/clients.ts'
import { redirectUri, whyUnworkable } from '../../core/settings/uris.ts'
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
  if (!asked.uri) return <p>{t('The link names none, and it must.', '链接中缺少回调地址。')}</p>
  const cause = whyRefused(asked.uri)
  if (cause) return <p>{t(`It cannot be registered: it ${cause}.`, `此地址无法注册：${cause}。`)}</p>
  if (asked.clientId === DEFAULT_CLIENT) return null
  return (
    <>
      <p>
        {t(
          'Anyone can make such a link. If you run this service, and are sure that the URI is your own, register it:',
          '任何人都能构造这样的链接。如果您是本服务的管理员，并确认该地址属于您，可以这样注册：',
        )}
      </p>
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
  const lead = t(
    'The application that sent you here is not set up correctly. Tell whoever runs it.',
    '将您引导至此的应用配置有误，请联系其管理员。',
  )
  return (
    <Card title={t('This link does not work', '此链接无效')} lead={lead}>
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
