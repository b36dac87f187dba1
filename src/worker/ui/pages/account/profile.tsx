import type { Child } from 'hono/jsx'
import { offeredLanguages } from '../../../core/settings/words.ts'
import type { Account } from '../../../core/users/table.ts'
import { changeProfile, profileChange } from '../../../flows/account/profile.ts'
import { parse } from '../../../platform/errors.ts'
import { nameOfLanguage, publicTag } from '../../../platform/languages.ts'
import { Select } from '../../console/inputs.tsx'
import { Away, Field, Form, Submit } from '../../kit/controls.tsx'
import { Card } from '../../kit/layouts.tsx'
import { Item, Section } from '../../kit/lists.tsx'
import { submitted } from '../../kit/page.tsx'
import { requireSession } from '../../kit/session.ts'
import { useView } from '../../kit/view.ts'
import { ACCOUNT, redirect, type Visit } from '../../kit/visit.ts'

export const PROFILE = `${ACCOUNT}/profile`

/** The languages that we speak, and the account's own, which an app may speak though we do not. */
function useLanguages({ locale }: Account): Map<string, string> {
  const { t, settings } = useView()
  const offered = offeredLanguages(settings).map((language) => [publicTag(language), nameOfLanguage(language)] as const)
  const names = new Map([['', t('account.anyLanguage')], ...offered])
  return locale && !names.has(locale) ? names.set(locale, nameOfLanguage(locale)) : names
}

export function Profile({ account }: { account: Account }): Child {
  const { t } = useView()
  const { displayName, locale } = account
  const edit = (
    <a class="button small" href={PROFILE}>
      {t('action.edit')}
    </a>
  )
  return (
    <Section title={t('account.profile')} action={edit}>
      <ul class="rows">
        <Item icon="person" title={t('field.displayName')} detail={<bdi>{displayName ?? t('account.notSet')}</bdi>} />
        <Item icon="language" title={t('page.language')} detail={useLanguages(account).get(locale ?? '')} />
      </ul>
    </Section>
  )
}

function ProfileScreen({ account }: { account: Account }): Child {
  const { t } = useView()
  return (
    <Card title={t('account.profile')}>
      <Form action={PROFILE}>
        <Field
          name="displayName"
          label={t('field.displayName')}
          value={account.displayName ?? undefined}
          required={false}
          autocomplete="name"
          autocapitalize="words"
          autofocus
        />
        <Select
          name="locale"
          label={t('page.language')}
          hint={t('account.languageHint')}
          options={[...useLanguages(account)]}
          value={account.locale ?? ''}
        />
        <Submit>{t('action.save')}</Submit>
      </Form>
      <Away to={ACCOUNT}>{t('action.cancel')}</Away>
    </Card>
  )
}

export async function editProfile(visit: Visit): Promise<Response> {
  const { ctx, form } = visit
  const owner = await requireSession(visit)
  return submitted(visit, <ProfileScreen account={owner.account} />, async () => {
    const changes = { displayName: form.displayName?.trim() || null, locale: form.locale ?? null }
    await changeProfile(ctx, owner, parse(profileChange, changes))
    return redirect(visit, ACCOUNT, 'saved')
  })
}
