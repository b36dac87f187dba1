import type { Child } from 'hono/jsx'
import { canSend } from '../../../core/messages/deliver.ts'
import type { FamilyMember } from '../../../core/sessions/list.ts'
import type { Client } from '../../../core/settings/clients.ts'
import { allowsFirstFactor } from '../../../core/settings/policy.ts'
import { hasRealFactor, PASSWORD, RECOVERY } from '../../../core/users/factors.ts'
import { DEFAULT_DOMAIN } from '../../../core/users/reference.ts'
import type { Account } from '../../../core/users/table.ts'
import { viewFactor } from '../../../core/users/view.ts'
import { isAdmin } from '../../../flows/admin/access.ts'
import { acceptsRecovery } from '../../../login/ways-in.ts'
import type { Page } from '../../../platform/paging.ts'
import { Wide } from '../../kit/layouts.tsx'
import { FactorItem, Item, PasswordAge, Section } from '../../kit/lists.tsx'
import { useView } from '../../kit/view.ts'
import { ACCOUNT } from '../../kit/visit.ts'
import { HomeLinks } from './home.tsx'
import { Profile } from './profile.tsx'
import { Sessions } from './sessions.tsx'

const To = ({ path, label, danger }: { path: string; label: string; danger?: boolean }): Child => (
  <a class={danger ? 'button small danger' : 'button small'} href={`${ACCOUNT}/${path}`}>
    {label}
  </a>
)

function Details({ account }: { account: Account }): Child {
  const { ctx, t, policy } = useView()
  const verb = (isSet: unknown): string => (isSet ? t('action.change') : t('action.add'))
  const unset = t('account.notSet')
  const contact = (value: string | null, verified: boolean): Child =>
    value ? [<bdi>{value}</bdi>, ' ', !verified && <span class="tag caution">{t('contact.unconfirmed')}</span>] : unset
  return (
    <Section title={t('account.details')}>
      <ul class="rows">
        {allowsFirstFactor(policy(), PASSWORD) && (
          <Item icon="password" title={t('field.password')} detail={<PasswordAge account={account} />}>
            <To path="password" label={verb(account.passwordHash)} />
          </Item>
        )}
        <Item icon="email" title={t('field.email')} detail={contact(account.email, account.emailVerified)}>
          {canSend(ctx, 'email') && <To path="email" label={verb(account.email)} />}
          {account.email && <To path="email/remove" label={t('action.remove')} />}
        </Item>
        <Item icon="phone" title={t('field.phone')} detail={contact(account.phone, account.phoneVerified)}>
          {canSend(ctx, 'sms') && <To path="phone" label={verb(account.phone)} />}
          {account.phone && <To path="phone/remove" label={t('action.remove')} />}
        </Item>
      </ul>
    </Section>
  )
}

function Factors({ account }: { account: Account }): Child {
  const { t, policy } = useView()
  const hasUseForCodes = acceptsRecovery(account, policy())
  const factors = account.factors.filter(({ method }) => hasUseForCodes || method !== RECOVERY)
  const isProtected = hasRealFactor(factors)
  const lead = isProtected ? t('account.factorsLead') : t('account.noFactorsLead')
  const add = <To path="factors" label={t('account.addFactor')} />
  return (
    <Section title={t('account.factors')} lead={lead} action={add}>
      {isProtected && (
        <ul class="rows">
          {factors.map((factor) => (
            <FactorItem factor={viewFactor(factor)}>
              {factor.method === RECOVERY ? (
                <To path="recovery-codes" label={t('recovery.replace')} />
              ) : (
                <To path={`factors/${factor.id}/remove`} label={t('action.remove')} />
              )}
            </FactorItem>
          ))}
          {hasUseForCodes && !factors.some(({ method }) => method === RECOVERY) && (
            <Item icon={RECOVERY} title={t('method.recovery')} detail={t('account.notSet')}>
              <To path="recovery-codes" label={t('recovery.create')} />
            </Item>
          )}
        </ul>
      )}
    </Section>
  )
}

export function Overview({
  account,
  sessions,
  clients,
  consents,
  linked,
  devices,
}: {
  clients: Map<string, Client>
  account: Account
  consents: Child
  linked: Child
  devices: Child
  sessions: Page<FamilyMember>
}): Child {
  const { t } = useView()
  const domain = account.domain !== DEFAULT_DOMAIN && <bdi class="muted">{account.domain}</bdi>
  const action = isAdmin(account) ? <a href="/console">{t('console.title')}</a> : domain
  return (
    <Wide title={t('account.title')} action={action}>
      <HomeLinks sessions={sessions.items} clients={clients} />
      <Profile account={account} />
      <Details account={account} />
      {linked}
      <Factors account={account} />
      {devices}
      <Sessions sessions={sessions} clients={clients} />
      {consents}
      <Section
        title={t('account.delete')}
        lead={t('account.irreversible')}
        action={<To path="delete" label={t('action.delete')} danger />}
      />
    </Wide>
  )
}
