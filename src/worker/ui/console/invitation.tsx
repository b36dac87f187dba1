import type { Child } from 'hono/jsx'
import type { Client } from '../../core/settings/clients.ts'
import type { Account } from '../../core/users/table.ts'
import { invitationRequest, invite } from '../../flows/invitations/invite.ts'
import { parse } from '../../platform/errors.ts'
import { Form, Submit } from '../kit/controls.tsx'
import { Section } from '../kit/lists.tsx'
import { show } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import type { Visit } from '../kit/visit.ts'
import { Select } from './inputs.tsx'
import { Secret } from './secret.tsx'
import { Shell } from './shell.tsx'
import { userPath } from './user-link.tsx'

/** Where an invitation leads at its end. Absent while no client has a `home_uri`. */
export function DestinationField({ homes }: { homes: Client[] }): Child {
  const { t } = useView()
  const options = [{ id: '', name: t('invitation.toAccount') }, ...homes].map(({ id, name }): [string, string] => [
    id,
    name,
  ])
  return homes.length > 0 && <Select name="client_id" label={t('invitation.leadsTo')} options={options} />
}

export function InviteSection({ account, homes }: { account: Account; homes: Client[] }): Child {
  const { t } = useView()
  return (
    <Section title={t('invitation.section')} lead={t('invitation.sectionLead')}>
      <Form action={userPath(account.id, 'invite')}>
        <DestinationField homes={homes} />
        <div class="inline">
          <Submit class="small">{t('invitation.send')}</Submit>
        </div>
      </Form>
    </Section>
  )
}

/** Invites, and shows the link this once. */
export async function inviteUser(visit: Visit, account: Account): Promise<Response> {
  const { ctx, t, form } = visit
  const { url, mailed } = await invite(ctx, account, parse(invitationRequest, { client_id: form.client_id }))
  const lead = mailed ? t('invitation.mailed', { email: account.email ?? '' }) : t('invitation.notMailed')
  return show(
    visit,
    <Shell title={account.name} action={<a href={userPath(account.id)}>{t('action.continue')}</a>}>
      <Section title={t('invitation.section')} lead={lead}>
        <Secret text={url} />
      </Section>
    </Shell>,
  )
}
