import type { Child } from 'hono/jsx'
import { notFound } from '../../api/http/errors.ts'
import { clientsToShow, secretDigest } from '../../core/settings/clients.ts'
import { clientRow, RESPONSE_TYPES } from '../../core/settings/rows.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { refuseUnworkable } from '../../core/settings/unworkable.ts'
import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { parse } from '../../platform/errors.ts'
import { Check } from '../kit/check.tsx'
import { Field } from '../kit/controls.tsx'
import { Section } from '../kit/lists.tsx'
import { show, submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { BoxesMark, GrantChecks, grantsIn, ScopeChecks, scopesIn } from './client-grants.tsx'
import { CLIENTS, clientKey, clientPath } from './clients.tsx'
import { Editor, linesOf, Select, TextArea } from './inputs.tsx'
import { Secret } from './secret.tsx'
import { requireFree } from './setting.tsx'
import { Shell } from './shell.tsx'
import { readFieldsOf, systemKey, writeJson } from './system-rows.ts'

type Stored = Record<string, unknown>

const claimLines = (claims: unknown): string =>
  Object.entries(claims ?? {})
    .map((claim) => claim.join('='))
    .join('\n')

function claimsIn(text: string | undefined): Stored | undefined {
  const pairs = linesOf(text)
    .map((line) => line.split('='))
    .map(([name = '', ...source]) => [name.trim(), source.join('=').trim()])
  return pairs.length > 0 ? Object.fromEntries(pairs) : undefined
}

function ClientForm({ id, stored = {}, isCorrupt }: { id?: string; stored?: Stored; isCorrupt: boolean }): Child {
  const { t } = useView()
  const textOf = (name: string): string => [stored[name] ?? []].flat().join('\n')
  const uris = (name: string, label: string): Child => (
    <TextArea name={name} label={label} hint={t('client.urisHint')} value={textOf(name)} />
  )
  const secrets: [string, string][] = [
    ['none', t('client.noSecret')],
    ['new', t('client.newSecret')],
  ]
  if (stored.secret_sha256) secrets.unshift(['keep', t('client.keepSecret')])
  // A corrupt row may have had a secret, and must not turn public unasked.
  const secret = isCorrupt && !stored.secret_sha256 ? 'new' : undefined
  const audience = t('client.audience')
  const responses: [string, string][] = [
    ['code', t('client.returnsCode')],
    ['code id_token', t('client.returnsEither')],
    ['id_token', t('client.returnsIdToken')],
  ]
  const response = RESPONSE_TYPES.filter((type) => textOf('response_types').includes(type)).join(' ')
  const remove = id && (
    <a class="button danger" href={clientPath(id, 'delete')}>
      {t('action.delete')}
    </a>
  )
  return (
    <Editor action={clientPath(id)} beside={remove}>
      <div class="columns">
        {!id && <Field name="id" label="ID" autofocus />}
        <Field name="name" label={t('client.name')} value={textOf('name')} required={false} />
        <Field name="audience" label={audience} value={textOf('audience')} required={false} />
        <Select name="secret" label={t('client.secret')} options={secrets} value={secret} />
        <Select name="response_types" label={t('client.returns')} options={responses} value={response} />
      </div>
      {uris('redirect_uris', t('client.redirectUris'))}
      {uris('post_logout_redirect_uris', t('client.logoutUris'))}
      <TextArea
        name="claims"
        label={t('client.claims')}
        hint={t('client.claimsHint')}
        value={claimLines(stored.claims)}
      />
      <TextArea
        name="resources"
        label={t('client.resources')}
        hint={t('client.resourcesHint')}
        value={textOf('resources')}
      />
      <BoxesMark />
      <ScopeChecks stored={stored.scopes} />
      <GrantChecks stored={stored.grant_types} />
      <Check name="require_mfa" label={t('client.requireMfa')} value={stored.require_mfa === true} />
      <Field
        name="backchannel_logout_uri"
        type="url"
        label={t('client.backchannelUri')}
        value={textOf('backchannel_logout_uri')}
        required={false}
      />
      <Field name="home_uri" type="url" label={t('client.homeUri')} value={textOf('home_uri')} required={false} />
      <Check name="require_pkce" label={t('client.requirePkce')} value={stored.require_pkce === true} />
      <Check name="origins" label={t('client.allowOrigins')} />
    </Editor>
  )
}

function SecretScreen({ id, secret }: { id: string; secret: string }): Child {
  const { t } = useView()
  return (
    <Shell title={id} action={<a href={CLIENTS}>{t('client.all')}</a>}>
      <Section title={t('client.secret')} lead={t('client.copySecret')}>
        <Secret text={secret} />
      </Section>
    </Shell>
  )
}

async function allowOrigins(ctx: Context, uris: string[]): Promise<void> {
  const listed = (await settingsOf(ctx)).get('auth/origins')
  const wanted = uris.filter((uri) => /^https?:/i.test(uri)).map((uri) => new URL(uri).origin)
  await writeJson(ctx, systemKey('auth', 'origins'), [...new Set([...listed, ...wanted])])
}

/** A client, or without `id` a new one. */
export async function editClient(visit: Visit): Promise<Response> {
  const { ctx, t, form, query } = visit
  const stored = query.id ? ((await readFieldsOf(ctx, clientKey(query.id))) ?? notFound()) : undefined
  const isCorrupt = query.id ? (await clientsToShow(ctx, [query.id])).size === 0 : false
  const screen = (
    <Shell title={query.id || t('client.new')}>
      <ClientForm id={query.id} stored={stored} isCorrupt={isCorrupt} />
    </Shell>
  )
  return submitted(visit, screen, async () => {
    const key = stored ? clientKey(query.id) : await requireFree(ctx, clientKey(form.id), 'id')
    const secret = form.secret === 'new' ? randomId(32) : undefined
    const kept = form.secret === 'none' ? undefined : stored?.secret_sha256
    const row = {
      // The fields that the form does not show are kept.
      ...Object.fromEntries(Object.keys(clientRow.shape).map((name) => [name, stored?.[name]])),
      name: form.name,
      audience: form.audience,
      response_types: form.response_types?.split(' ') ?? stored?.response_types,
      claims: claimsIn(form.claims),
      grant_types: grantsIn(form) ?? stored?.grant_types,
      scopes: scopesIn(form, stored?.scopes),
      resources: linesOf(form.resources),
      require_mfa: form.require_mfa ? true : undefined,
      require_pkce: form.require_pkce ? true : undefined,
      redirect_uris: linesOf(form.redirect_uris),
      post_logout_redirect_uris: linesOf(form.post_logout_redirect_uris),
      backchannel_logout_uri: form.backchannel_logout_uri,
      home_uri: form.home_uri,
      secret_sha256: secret ? await secretDigest(secret) : kept,
    }
    await refuseUnworkable(ctx, key, JSON.stringify(row))
    // Origins first: nothing may fail between storing a secret's digest and showing the secret.
    if (form.origins) await allowOrigins(ctx, parse(clientRow, row).redirect_uris)
    await writeJson(ctx, key, row)
    return secret ? show(visit, <SecretScreen id={key.dataId} secret={secret} />) : redirect(visit, CLIENTS, 'saved')
  })
}
