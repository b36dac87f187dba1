import type { Child, PropsWithChildren } from 'hono/jsx'
import type { RowKind } from '../../core/settings/kind.ts'
import { KINDS } from '../../core/settings/kinds.ts'
import { en, type Key } from '../../platform/locales/en.ts'
import type { Translate } from '../../platform/sentences.ts'
import { Wide } from '../kit/layouts.tsx'
import { useView } from '../kit/view.ts'
import { CONSOLE } from './access.tsx'
import { style } from './style.ts'

/** A kind without a `kind.` sentence goes by the name of its group. */
export const kindTitle = (t: Translate, { group }: RowKind): string =>
  Object.hasOwn(en, `kind.${group}`) ? t(`kind.${group}` as Extract<Key, `kind.${string}`>) : group

function Navigation(): Child {
  const { c, t } = useView()
  const sections = {
    '': t('overview.title'),
    '/users': t('user.title'),
    '/locks': t('lock.title'),
    '/policy': t('policy.title'),
    '/settings': t('setting.title'),
    '/clients': t('client.title'),
    '/third-parties': t('thirdParty.title'),
    ...Object.fromEntries(KINDS.map((kind) => [`/${kind.group}`, kindTitle(t, kind)])),
    '/deliveries': t('delivery.title'),
    '/events': t('event.title'),
  }
  const here = /^\/[\w-]+/.exec(c.req.path.slice(CONSOLE.length))?.[0] ?? ''
  return (
    <nav class="sections" aria-label={t('console.title')}>
      {Object.entries(sections).map(([path, label]) => (
        <a href={CONSOLE + path} aria-current={path === here ? 'page' : undefined}>
          {label}
        </a>
      ))}
    </nav>
  )
}

export const Shell = (props: PropsWithChildren<{ title: string; action?: Child }>): Child => (
  <Wide {...props} sheet={style} navigation={<Navigation />} />
)
