import { endSession, endSessionsOf } from '../../core/sessions/end.ts'
import { findSignOn, type SignedIn } from '../../core/sessions/find.ts'
import { type Client, clientsToShow } from '../../core/settings/clients.ts'
import { DEVICE_GRANT } from '../../core/settings/rows.ts'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { requireFresh } from './owner.ts'

export async function endOwnSession(ctx: Context, owner: SignedIn, id: string): Promise<void> {
  requireFresh(ctx, owner)
  if (!(await endSession(ctx, owner.account.id, id))) throw new ApiError('not_found')
}

export async function endOtherSessions(ctx: Context, owner: SignedIn): Promise<void> {
  requireFresh(ctx, owner)
  await endSessionsOf(ctx, owner.account.id, [owner.session.id])
}

/** A device joins the sign-on of the browser that allowed it, but it is somewhere else, and maybe someone else's. */
export const mayBeDevice = (client: Client | undefined): boolean => Boolean(client?.grant_types.includes(DEVICE_GRANT))

/** Ends every session but this browser's and those of its applications. */
export async function endSessionsElsewhere(ctx: Context, owner: SignedIn): Promise<void> {
  requireFresh(ctx, owner)
  const signOn = (await findSignOn(ctx, owner.session.family)).map(({ session }) => session)
  const clients = await clientsToShow(
    ctx,
    signOn.map(({ clientId }) => clientId),
  )
  const here = signOn.filter(({ clientId }) => !mayBeDevice(clients.get(clientId)))
  await endSessionsOf(
    ctx,
    owner.account.id,
    [owner.session, ...here].map(({ id }) => id),
  )
}
