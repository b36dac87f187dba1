import type * as z from 'zod'
import { findSession } from '../../core/sessions/find.ts'
import { sessionSecret } from '../../core/sessions/start.ts'
import { type ClientClaim, isRegistered, registrationOf } from '../../core/settings/clients.ts'
import { DEVICE_GRANT } from '../../core/settings/rows.ts'
import type { Context } from '../../platform/context.ts'
import { unseal } from '../../platform/data-keys.ts'
import { ApiError, parse } from '../../platform/errors.ts'
import { issueTicket, type Ticket } from '../../platform/tickets.ts'
import { SECOND } from '../../platform/time.ts'
import { readAccess, readAcr } from './access.ts'
import { INTERVAL_MS, keyOf, LIFETIME_MS, openRequest, poll } from './device-store.ts'
import {
  clientWithGrant,
  type deviceReply,
  type deviceRequest,
  type GrantType,
  requireGranted,
  tokenRequest,
} from './grant-type.ts'
import { redeemAdmission } from './sign-on.ts'
import { newUserCode } from './user-codes.ts'

/** The page at which a user enters the code. */
export const DEVICE_PAGE = '/ui/device'

const PURPOSE = 'device code'

interface DeviceCode extends Ticket {
  key: string
  clientId: string
  registration?: string
  resource?: string
  /** The secret of the session to be made. */
  secret: string
}

/** RFC 8628, sections 3.1 and 3.2. */
export async function authorizeDevice(
  ctx: Context,
  request: z.output<typeof deviceRequest>,
  claim: ClientClaim,
): Promise<z.output<typeof deviceReply>> {
  const client = await clientWithGrant(ctx, claim, DEVICE_GRANT)
  const [access, acr] = [await readAccess(ctx, client, request), readAcr(client, request.acr_values)]
  if ('fault' in access) throw new ApiError(access.fault[0])

  const { scope, resource } = access
  const asker = { clientId: client.id, registration: await registrationOf(ctx, client.id), resource }
  const [user_code, expiresAt] = [newUserCode(), ctx.now() + LIFETIME_MS]
  const key = await keyOf(ctx, user_code)
  if (!(await openRequest(ctx, key, { ...asker, scope, acr, expiresAt }))) return authorizeDevice(ctx, request, claim)
  const verification_uri = ctx.config.ISSUER + DEVICE_PAGE
  return {
    device_code: await issueTicket(ctx, PURPOSE, { ...asker, key, secret: sessionSecret() }, expiresAt),
    user_code,
    verification_uri,
    verification_uri_complete: `${verification_uri}?user_code=${user_code}`,
    expires_in: LIFETIME_MS / SECOND,
    interval: INTERVAL_MS / SECOND,
  }
}

const fields = tokenRequest.required({ device_code: true })

/** RFC 8628, sections 3.4 and 3.5. */
export const deviceGrant: GrantType = async (ctx, request, claim) => {
  const code = await unseal<DeviceCode>(ctx.config, PURPOSE, parse(fields, request).device_code)
  const client = await clientWithGrant(ctx, claim, DEVICE_GRANT)
  if (code?.clientId !== client.id) throw new ApiError('invalid_grant')
  if (!(await isRegistered(ctx, client.id, code.registration))) throw new ApiError('invalid_grant')
  if (code.expiresAt <= ctx.now()) throw new ApiError('expired_token')
  await requireGranted(ctx, request, code.resource)

  return async () => {
    const verdict = await poll(ctx, code.key)
    if (typeof verdict === 'string') throw new ApiError(verdict === 'denied' ? 'access_denied' : verdict)
    const hosted = await findSession(ctx, verdict.hostedSession)
    const place = { address: ctx.address ?? null, country: ctx.country ?? null, userAgent: ctx.userAgent ?? null }
    const result = hosted && (await redeemAdmission(ctx, hosted, { ...verdict, secret: code.secret, place }))
    // Unlike a code's replay, this ends no session: a device's own polls may overlap.
    if (typeof result !== 'object') throw new ApiError('invalid_grant')
    return result
  }
}
