import { findConnection } from '../../core/connections/find.ts'
import type { Connection } from '../../core/connections/kind.ts'
import { allowsFirstFactor } from '../../core/settings/policy.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { FEDERATED, wayOf } from '../../core/users/identities.ts'
import { federated } from '../../login/methods/federated.ts'
import type { LoginContext } from '../../login/methods/method.ts'

/** False where a program has a method of its own under that name. */
export const takesConnections = (ctx: LoginContext): boolean => ctx.methods.get(FEDERATED) === federated

/** The connection, if there is one that may be logged in with. One that is corrupt throws `misconfigured`. */
export async function findUsable(ctx: LoginContext, id: string): Promise<Connection | undefined> {
  const connection = takesConnections(ctx) ? await findConnection(ctx, id) : undefined
  const isAllowed = connection && allowsFirstFactor(await policyFor(ctx, connection), wayOf(id))
  return isAllowed ? connection : undefined
}
