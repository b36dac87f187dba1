import type { Child } from 'hono/jsx'
import type { DeviceView } from '../../core/users/devices.ts'
import { Action } from './controls.tsx'
import { Day, Item, Section } from './lists.tsx'
import { useView } from './view.ts'
import { deviceLabel } from './words.ts'

/** An account's remembered devices, if it has any. `forget` takes a `device`, or none for all. */
export function DeviceList({ devices, forget }: { devices: DeviceView[]; forget: string }): Child {
  const { t } = useView()
  const item = ({ id, userAgent, address, country, expiresAt }: DeviceView): Child => {
    const facts = [address, country].map((fact) => fact && [<bdi>{fact}</bdi>, ' · '])
    const until = t('remembered.until', { day: <Day iso={expiresAt} /> })
    return (
      <Item icon="device" title={deviceLabel(t, userAgent)} detail={[facts, until]}>
        <Action to={forget} carry={{ device: id }}>
          {t('remembered.forget')}
        </Action>
      </Item>
    )
  }
  const all = devices.length > 1 && <Action to={forget}>{t('remembered.forgetAll')}</Action>
  return (
    devices.length > 0 && (
      <Section title={t('remembered.title')} lead={t('remembered.lead')} action={all}>
        <ul class="rows">{devices.map(item)}</ul>
      </Section>
    )
  )
}
