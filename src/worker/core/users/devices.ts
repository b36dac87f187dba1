import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { fingerprint, randomId } from '../../platform/crypto.ts'
import { DAY, isoTime } from '../../platform/time.ts'
import type { Policy } from '../settings/policy.ts'
import { policyFor, policyUnlessCorrupt } from '../settings/settings.ts'
import type { Account, Device } from './table.ts'

/** Bounds the row. A further one takes the place of the oldest. */
const MAX_DEVICES = 20

/** A shorter policy holds at once, and a longer one extends nothing. */
const endOf = ({ createdAt, expiresAt }: Device, { rememberDeviceDays }: Policy): number =>
  Math.min(expiresAt, createdAt + rememberDeviceDays * DAY)

const liveDevices = (ctx: Context, { devices, version }: Account, policy: Policy): Device[] =>
  policy.rememberDeviceDays > 0
    ? (devices ?? []).filter((device) => device.version === version && endOf(device, policy) > ctx.now())
    : []

/** Whether one of a browser's secrets is that of a device which the account remembers. */
export async function isRemembered(ctx: Context, account: Account, secrets: string[]): Promise<boolean> {
  const ids = await Promise.all(secrets.map((secret) => fingerprint(secret)))
  return liveDevices(ctx, account, await policyFor(ctx, account)).some(({ id }) => ids.includes(id))
}

/** A device to be: what its browser keeps, and the change that makes the account remember it. */
export interface DeviceDraft {
  secret: string
  expiresAt: number
  /** The browser's earlier secrets for this account. */
  replaces: string[]
  add(account: Account): Account
}

/** Undefined where the policy remembers none. It replaces the account's device of any `earlier` secret. */
export async function draftDevice(ctx: Context, account: Account, earlier: string[]): Promise<DeviceDraft | undefined> {
  const policy = await policyFor(ctx, account)
  if (policy.rememberDeviceDays === 0) return undefined
  const [secret, createdAt] = [randomId(24), ctx.now()]
  const [id = '', ...replaced] = await Promise.all([secret, ...earlier].map((one) => fingerprint(one)))
  const expiresAt = createdAt + Math.ceil(policy.rememberDeviceDays * DAY)
  const { userAgent, address, country } = ctx
  const device = { id, version: account.version, createdAt, expiresAt, userAgent, address, country }
  const add = (current: Account): Account => {
    const others = liveDevices(ctx, current, policy).filter((one) => !replaced.includes(one.id))
    return { ...current, devices: [device, ...others].slice(0, MAX_DEVICES) }
  }
  const replaces = earlier.filter((_, index) => account.devices?.some((one) => one.id === replaced[index]))
  return { secret, expiresAt, replaces, add }
}

export const deviceView = z.object({
  id: z.string(),
  createdAt: z.string(),
  expiresAt: z.string(),
  userAgent: z.string().nullable(),
  address: z.string().nullable().describe('The IP address at which it was remembered'),
  country: z.string().nullable(),
})

export type DeviceView = z.output<typeof deviceView>

/** The latest first. */
export async function listDevices(ctx: Context, account: Account): Promise<DeviceView[]> {
  const policy = account.devices && (await policyUnlessCorrupt(ctx, account))
  if (!policy) return []
  return liveDevices(ctx, account, policy).map((device) => {
    const { id, createdAt, userAgent = null, address = null, country = null } = device
    return { id, createdAt: isoTime(createdAt), expiresAt: isoTime(endOf(device, policy)), userAgent, address, country }
  })
}
