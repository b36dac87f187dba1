import type { Child } from 'hono/jsx'
import type { SignedIn } from '../../../core/sessions/find.ts'
import { listDevices } from '../../../core/users/devices.ts'
import { forgetDevices } from '../../../flows/account/devices.ts'
import { DeviceList } from '../../kit/device-list.tsx'
import { requireSession } from '../../kit/session.ts'
import { ACCOUNT, redirect, type Visit } from '../../kit/visit.ts'

export const FORGET = `${ACCOUNT}/devices/forget`

export async function devicesSection({ ctx }: Visit, { account }: SignedIn): Promise<Child> {
  return <DeviceList devices={await listDevices(ctx, account)} forget={FORGET} />
}

export async function forget(visit: Visit): Promise<Response> {
  await forgetDevices(visit.ctx, (await requireSession(visit)).account, visit.form.device)
  return redirect(visit, ACCOUNT, 'removed')
}
