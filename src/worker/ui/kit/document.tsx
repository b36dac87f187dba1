import { raw } from 'hono/html'
import type { Child, PropsWithChildren } from 'hono/jsx'
import { brandStyle, DEFAULT_COLOR } from './colors.ts'
import { Form } from './controls.tsx'
import { favicon, Icon } from './icon.tsx'
import { style } from './style.ts'
import { useView } from './view.ts'
import { withQuery } from './visit.ts'
import { localeOf } from './words.ts'

export function Document({ title, sheet = '', children }: PropsWithChildren<{ title: string; sheet?: string }>): Child {
  const { ctx, brand, nonce } = useView()
  return (
    <html lang={localeOf(ctx.language)}>
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>{`${title} · ${brand.stageName}`}</title>
        <link rel="icon" href={brand.logo ?? favicon(brand.color ?? DEFAULT_COLOR)} />
        <style nonce={nonce}>{raw(brandStyle(brand.color) + style + sheet)}</style>
      </head>
      <body>{children}</body>
    </html>
  )
}

export function Brand(): Child {
  const { brand } = useView()
  return (
    <div class="brand">
      {brand.logo ? <img src={brand.logo} alt="" /> : <Icon name="door" />}
      <bdi>{brand.stageName}</bdi>
    </div>
  )
}

/** Who is logged in, and the way out. */
export function LogOut(): Child {
  const { signedIn, t } = useView()
  return (
    signedIn && (
      <Form action="/ui/logout" class="inline">
        <bdi class="muted">{signedIn.account.name}</bdi>
        <button type="submit" class="small">
          {t('Log out', '退出登录')}
        </button>
      </Form>
    )
  )
}

/** Absent from the answer to a form, which a link cannot ask for again. */
export function OtherLanguage(): Child {
  const { c, t, query } = useView()
  const lang = t('zh', 'en')
  return (
    c.req.method === 'GET' && (
      <a href={withQuery('', { ...query, lang })} lang={t('zh-CN', 'en')}>
        {t('简体中文', 'English')}
      </a>
    )
  )
}
