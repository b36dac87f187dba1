import type { Child } from 'hono/jsx'
import { notFound } from '../../api/http/errors.ts'
import { secretDigest } from '../../core/settings/clients.ts'
import { clientRow, RESPONSE_TYPES } from '../../core/settings/rows.ts'
import { settingsOf, unlessCorrupt } from '../../core/settings/settings.ts'
import { refuseUnworkable } from '../../core/settings/unworkable.ts'
import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { parse } from '../../platform/errors.ts'
import { Field } from '../kit/controls.tsx'
import { Section } from '../kit/lists.tsx'
import { show, submitted } from '../kit/page.tsx'
import { useView } from '../kit/view.ts'
import { redirect, type Visit } from '../kit/visit.ts'
import { CLIENTS, clientKey, clientPath } from './clients.tsx'
import { Check, Editor, linesOf, Select, TextArea } from './inputs.tsx'
import { requireFree } from './setting.tsx'
import { Shell } from './shell.tsx'
import { readFieldsOf, systemKey, writeJson } from './system-rows.ts'

type Stored = Record<string, unknown>

function ClientForm({ id, stored = {} }: { id?: string; stored?: Stored }): Child {
  const { t, settings } = useView()
  const textOf = (name: string): string => [stored[name] ?? []].flat().join('\n')
  const uris = (name: string, label: string): Child => (
    <TextArea
      name={name}
      label={label}
      hint={t(
        'One a line, matched exactly. On loopback, no port means any port.',
        '每行一个，须完全一致。回环地址不写端口即匹配任意端口。',
      )}
      value={textOf(name)}
    />
  )
  const secrets: [string, string][] = [
    ['none', t('None: a browser or mobile app', '无：浏览器或移动应用')],
    ['new', t('Make a new secret', '生成新密钥')],
  ]
  if (stored.secret_sha256) secrets.unshift(['keep', t('Keep the present secret', '保留现有密钥')])
  // A corrupt row may have had a secret, and must not turn public unasked.
  const secret = id && !stored.secret_sha256 && !unlessCorrupt(() => settings.client(id)) ? 'new' : undefined
  const audience = t('Audience, if not the id', '受众（默认为 ID）')
  const responses: [string, string][] = [
    ['code', t('A code', '授权码')],
    ['code id_token', t('A code, or an ID token by form post', '授权码，或以表单提交的 ID 令牌')],
    ['id_token', t('Only an ID token by form post', '仅以表单提交的 ID 令牌')],
  ]
  const response = RESPONSE_TYPES.filter((type) => textOf('response_types').includes(type)).join(' ')
  const remove = id && (
    <a class="button danger" href={clientPath(id, 'delete')}>
      {t('Delete', '删除')}
    </a>
  )
  return (
    <Editor action={clientPath(id)} beside={remove}>
      <div class="columns">
        {!id && <Field name="id" label="ID" autofocus />}
        <Field
          name="name"
          label={t('Name on the login page', '登录页上的名称')}
          value={textOf('name')}
          required={false}
        />
        <Field name="audience" label={audience} value={textOf('audience')} required={false} />
        <Select name="secret" label={t('Secret', '密钥')} options={secrets} value={secret} />
        <Select name="response_types" label={t('A login returns', '登录返回')} options={responses} value={response} />
      </div>
      {uris('redirect_uris', t('Redirect URIs', '回调地址'))}
      {uris('post_logout_redirect_uris', t('Redirect URIs after logout', '退出后的回调地址'))}
      <Check
        name="require_pkce"
        label={t('Require PKCE, even with a secret', '即使有密钥也要求 PKCE')}
        value={stored.require_pkce === true}
      />
      <Check
        name="origins"
        label={t('Let pages at the redirect URIs call the service', '允许回调地址所在的网站调用本服务')}
      />
    </Editor>
  )
}

function SecretScreen({ id, secret }: { id: string; secret: string }): Child {
  const { t } = useView()
  return (
    <Shell title={id} action={<a href={CLIENTS}>{t('All clients', '全部客户端')}</a>}>
      <Section
        title={t('Secret', '密钥')}
        lead={t('Copy it now. It is not shown again.', '请立即复制，密钥不会再次显示。')}
      >
        <code class="secret">{secret}</code>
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
  const screen = (
    <Shell title={query.id || t('New client', '新建客户端')}>
      <ClientForm id={query.id} stored={stored} />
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
      require_pkce: form.require_pkce ? true : undefined,
      redirect_uris: linesOf(form.redirect_uris),
      post_logout_redirect_uris: linesOf(form.post_logout_redirect_uris),
      secret_sha256: secret ? await secretDigest(secret) : kept,
    }
    await refuseUnworkable(ctx, key, JSON.stringify(row))
    // Origins first: nothing may fail between storing a secret's digest and showing the secret.
    if (form.origins) await allowOrigins(ctx, parse(clientRow, row).redirect_uris)
    await writeJson(ctx, key, row)
    return secret ? show(visit, <SecretScreen id={key.dataId} secret={secret} />) : redirect(visit, CLIENTS, 'saved')
  })
}
