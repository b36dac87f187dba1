import type { Child } from 'hono/jsx'
import { meetsAcr } from '../../core/sessions/assurance.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { DEVICE_PAGE } from '../../flows/oauth/device.ts'
import { approveDevice, denyDevice, findDevice, type WaitingDevice } from '../../flows/oauth/device-approval.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { Field, Form, Submit } from '../kit/controls.tsx'
import { Card } from '../kit/layouts.tsx'
import { attempt, show } from '../kit/page.tsx'
import { requireSession } from '../kit/session.ts'
import { useView } from '../kit/view.ts'
import { isPost, type Visit, withQuery } from '../kit/visit.ts'
import { scopeSentences } from './consent.tsx'
import { askToStepUp } from './step-up.ts'

function EntryScreen(): Child {
  const { t, query } = useView()
  return (
    <Card title={t('device.title')} lead={t('device.lead')}>
      <Form action={DEVICE_PAGE}>
        <Field
          name="user_code"
          label={t('device.code')}
          value={query.user_code}
          class="mono"
          autocapitalize="characters"
          autocomplete="off"
          autofocus
        />
        <Submit>{t('action.continue')}</Submit>
      </Form>
    </Card>
  )
}

/** Shown even for a link that holds the code, as that link may come from someone else (RFC 8628, section 5.4). */
function QuestionScreen({ device, user }: { device: WaitingDevice; user: string }): Child {
  const { t } = useView()
  const { client, api, scope, userCode } = device
  const scopes = scope.split(' ').filter((name) => name !== '' && name !== 'groups')
  const lead = t('device.asks', { client: <bdi>{client.name}</bdi>, name: <bdi>{user}</bdi> })
  const use = api ? [t('device.api', { api: <bdi>{api.name ?? api.resource}</bdi> })] : []
  return (
    <Card title={t('device.question')} lead={lead}>
      <ul class="rows">
        {[...use, ...scopeSentences(t, scopes, api), t('device.identity')].map((sentence) => (
          <li>
            <span>{sentence}</span>
          </li>
        ))}
      </ul>
      <code class="secret center">{userCode}</code>
      <p class="message caution">{t('device.caution')}</p>
      <Form action={DEVICE_PAGE} carry={{ user_code: userCode }}>
        <Submit name="answer" value="allow">
          {t('consent.allow')}
        </Submit>
        <Submit name="answer" value="deny" class="">
          {t('consent.deny')}
        </Submit>
      </Form>
    </Card>
  )
}

async function serveDevice(visit: Visit, signedIn: SignedIn, device: WaitingDevice): Promise<Response> {
  const { ctx, t, form } = visit
  if (form.answer === 'deny') {
    await denyDevice(ctx, device)
    return show(visit, <Card title={t('device.denied')} lead={t('device.close')} />)
  }
  if (!meetsAcr(signedIn.session, device.acr)) {
    const page = await askToStepUp(visit, signedIn, device.acr, withQuery(DEVICE_PAGE, { user_code: device.userCode }))
    if (page) return page
    await denyDevice(ctx, device)
    throw new ApiError('forbidden', { sentence: say('error.noSecondFactor') })
  }
  if (form.answer !== 'allow') return show(visit, <QuestionScreen device={device} user={signedIn.account.name} />)
  await approveDevice(ctx, signedIn, device)
  return show(visit, <Card title={t('device.connected')} lead={t('device.close')} />)
}

/** RFC 8628, section 3.3. */
export async function connectDevice(visit: Visit): Promise<Response> {
  const { c, ctx, form, query } = visit
  const typed = form.user_code ?? query.user_code
  // Where a login leads back to, also after "Log out".
  visit.next = withQuery(DEVICE_PAGE, { user_code: typed?.slice(0, 32) })
  const signedIn = await requireSession(visit)
  // A wrong code counts against the IP address, so another site's link only fills in the form.
  const isForeign = ['cross-site', 'same-site'].includes(c.req.header('sec-fetch-site') ?? '')
  if (!isPost(visit) && (!typed || isForeign)) return show(visit, <EntryScreen />)
  return attempt(visit, <EntryScreen />, async () => serveDevice(visit, signedIn, await findDevice(ctx, typed)))
}
