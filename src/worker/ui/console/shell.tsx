import type { Child, PropsWithChildren } from 'hono/jsx'
import { Wide } from '../kit/layouts.tsx'
import { useView } from '../kit/view.ts'
import { CONSOLE } from './access.tsx'
import { style } from './style.ts'

function Navigation(): Child {
  const { c, t } = useView()
  const sections = {
    '': t('Overview', '概览'),
    '/users': t('Users', '用户'),
    '/locks': t('Locks', '锁定'),
    '/policy': t('Policy', '策略'),
    '/settings': t('Settings', '设置'),
    '/clients': t('Clients', '客户端'),
    '/events': t('Events', '事件'),
  }
  const here = /^\/\w+/.exec(c.req.path.slice(CONSOLE.length))?.[0] ?? ''
  return (
    <nav aria-label={t('Console', '管理控制台')}>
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
