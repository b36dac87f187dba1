import { raw } from 'hono/html'
import type { Child, PropsWithChildren } from 'hono/jsx'
import scripts from '../../generated/scripts.json' with { type: 'json' }
import { brandStyle, DEFAULT_COLOR } from '../../platform/colors.ts'
import { isRightToLeft, publicTag } from '../../platform/languages.ts'
import { Form } from './controls.tsx'
import { favicon, Icon } from './icon.tsx'
import { style } from './style.ts'
import { useView } from './view.ts'

export function Document({ title, sheet = '', children }: PropsWithChildren<{ title: string; sheet?: string }>): Child {
  const { language, brand, nonce } = useView()
  return (
    <html lang={publicTag(language)} dir={isRightToLeft(language) ? 'rtl' : undefined}>
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>{`${title} · ${brand.stageName}`}</title>
        <link rel="icon" href={brand.logo ?? favicon(brand.color ?? DEFAULT_COLOR)} />
        <style nonce={nonce}>{raw(brandStyle(brand.color) + style + sheet)}</style>
      </head>
      <body>
        {children}
        <script type="module" nonce={nonce}>
          {raw(scripts.page)}
        </script>
      </body>
    </html>
  )
}

export function Brand(): Child {
  const { brand } = useView()
  return (
    <div class="brand">
      {brand.logo ? (
        <img src={brand.logo} alt={brand.stageName} />
      ) : (
        [<Icon name="door" />, <bdi>{brand.stageName}</bdi>]
      )}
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
          {t('logout.submit')}
        </button>
      </Form>
    )
  )
}

/** They open beside the page, so that nothing typed is lost. */
export function LegalLinks(): Child {
  const { t, brand } = useView()
  const links = [
    [brand.termsUrl, t('page.terms')],
    [brand.privacyUrl, t('page.privacy')],
  ]
  return links.map(
    ([href, label]) =>
      href && (
        <a href={href} target="_blank" rel="noopener">
          {label}
        </a>
      ),
  )
}
