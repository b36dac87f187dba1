import type { Api } from '../../core/apis/row.ts'
import { record } from '../../core/audit/record.ts'
import { Refusal } from '../../core/hooks/refusal.ts'
import { guarded } from '../../core/lockout/settle.ts'
import { requiredAcr } from '../../core/sessions/assurance.ts'
import type { SignedIn } from '../../core/sessions/find.ts'
import { findClient, isRegistered } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { say } from '../../platform/sentences.ts'
import { readAccess } from './access.ts'
import { keyOf, readRequest, storeVerdict } from './device-store.ts'
import { admit, type SignOnRequest } from './sign-on.ts'
import { typedUserCode } from './user-codes.ts'

/** A device that waits for its user's verdict. */
export interface WaitingDevice extends SignOnRequest {
  userCode: string
  key: string
  api?: Api
}

const wrongCode = (): ApiError => new ApiError('login_failed', { sentence: say('error.wrongUserCode') })

async function waitingAt(ctx: Context, userCode: string): Promise<WaitingDevice | undefined> {
  const key = await keyOf(ctx, userCode)
  const request = await readRequest(ctx, key)
  if (!request || !(await isRegistered(ctx, request.clientId, request.registration))) return undefined
  const client = await findClient(ctx, request.clientId)
  const access = client && (await readAccess(ctx, client, request))
  if (!access || 'fault' in access) return undefined
  return { ...access, client, acr: requiredAcr(client, request.acr), userCode, key }
}

/** A wrong code counts against the IP address and no account, so that logging in between guesses forgives none. */
export async function findDevice(ctx: Context, typed: string | undefined): Promise<WaitingDevice> {
  const { data: userCode } = typedUserCode.safeParse(typed)
  if (!userCode) throw wrongCode()
  try {
    return await guarded(ctx, { counts: 'address', methods: ['device'] }, () => waitingAt(ctx, userCode))
  } catch (error) {
    throw error instanceof ApiError && error.code === 'login_failed' ? wrongCode() : error
  }
}

export async function denyDevice(ctx: Context, { key }: WaitingDevice): Promise<void> {
  if (!(await storeVerdict(ctx, key, 'denied'))) throw wrongCode()
}

export async function approveDevice(ctx: Context, hosted: SignedIn, device: WaitingDevice): Promise<void> {
  try {
    if (!(await storeVerdict(ctx, device.key, await admit(ctx, hosted, device)))) throw wrongCode()
  } catch (error) {
    if (error instanceof Refusal) await storeVerdict(ctx, device.key, 'denied')
    throw error
  }
  record(ctx, 'device.approved', hosted.account.id, { client: device.client.id })
}
