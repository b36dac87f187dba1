import { findConnection } from '../../core/connections/find.ts'
import type { Connection } from '../../core/connections/kind.ts'
import { allowedConnections } from '../../core/connections/outlines.ts'
import { settingsOf } from '../../core/settings/settings.ts'
import { FEDERATED } from '../../core/users/identities.ts'
import { federated } from '../../login/methods/federated.ts'
import type { LoginContext } from '../../login/methods/method.ts'

/** False where a program has a method of its own under that name. */
export const takesConnections = (ctx: LoginContext): boolean => ctx.methods.get(FEDERATED) === federated

/** The connection, if there is one that may be logged in with. One that is corrupt throws `misconfigured`. */
export async function findUsable(ctx: LoginContext, id: string): Promise<Connection | undefined> {
  const connection = takesConnections(ctx) ? await findConnection(ctx, id) : undefined
  const isAllowed =
    connection && allowedConnections(await settingsOf(ctx), connection.domain).some((one) => one.id === id)
  return isAllowed ? connection : undefined
}
