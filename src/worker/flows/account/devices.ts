import { record } from '../../core/audit/record.ts'
import { updateAccount } from '../../core/users/store.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'

/** Forgets one remembered device, or all. It only takes something away, so its owner needs no recent login. */
export async function forgetDevices(ctx: Context, account: Account, id?: string): Promise<void> {
  const changed = await updateAccount(ctx, account, (current) => {
    const kept = id === undefined ? [] : (current.devices ?? []).filter((device) => device.id !== id)
    return kept.length === (current.devices?.length ?? 0)
      ? undefined
      : { ...current, devices: kept.length > 0 ? kept : null }
  })
  if (changed) record(ctx, 'device.forgotten', account.id, { device: id ?? 'all' })
  else if (id !== undefined) throw new ApiError('not_found')
}
