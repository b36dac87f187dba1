import type { Child, PropsWithChildren } from 'hono/jsx'
import { Wide } from '../kit/layouts.tsx'
import { useView } from '../kit/view.ts'
import { CONSOLE } from './access.tsx'
import { style } from './style.ts'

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
    '/events': t('event.title'),
  }
  const here = /^\/[\w-]+/.exec(c.req.path.slice(CONSOLE.length))?.[0] ?? ''
  return (
    <nav aria-label={t('console.title')}>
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
