import * as z from 'zod/mini'
import { settingsOf } from '../../core/settings/settings.ts'
import { FEDERATED, linksOf, wayOf } from '../../core/users/identities.ts'
import type { Account } from '../../core/users/table.ts'
import type { Context } from '../../platform/context.ts'
import { described } from '../../platform/schema.ts'
import { opaque } from '../../platform/text.ts'
import { issueTicket, openTicket, type Ticket } from '../../platform/tickets.ts'
import { builtIn, defineMethod } from './method.ts'

const PURPOSE = 'federated proof'

/** What a callback has verified. Its id is that of the browser's trip to the provider, so a trip logs in once. */
interface Verified extends Ticket {
  way: string
  providerMfa: boolean
  userId: string
  version: number
}

/** The method's block, which only a callback can make. */
export async function federatedBlock(
  ctx: Context,
  { id: userId, version }: Account,
  { id, expiresAt, way, providerMfa }: Omit<Verified, 'userId' | 'version'>,
): Promise<object> {
  const proof = await issueTicket(ctx, PURPOSE, { way, providerMfa, userId, version }, expiresAt, id)
  return { user: { id: userId }, proof }
}

export const federated = defineMethod({
  name: FEDERATED,
  amr: 'fed',
  input: builtIn(z.object({ proof: described(opaque, "Made by a connection's callback, on the hosted pages") })),
  unguessable: true,

  async firstFactors(ctx, account) {
    if (linksOf(account).length === 0) return []
    const { connectionsHeld } = await import('../../core/connections/outlines.ts')
    return connectionsHeld(await settingsOf(ctx), account).map(({ id, trustMfa }) => ({ way: wayOf(id), trustMfa }))
  },

  async check(ctx, { account, input }) {
    const ticket = await openTicket<Verified>(ctx, PURPOSE, input.proof)
    if (ticket?.version !== account.version) return undefined
    return { userId: ticket.userId, way: ticket.way, providerMfa: ticket.providerMfa, ticket }
  },
})
