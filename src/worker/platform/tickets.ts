import type { Context } from './context.ts'
import { randomId } from './crypto.ts'
import { seal, unseal } from './data-keys.ts'

/** State that the caller carries between steps, sealed. No store holds it, so reading it costs no round trip. */
export interface Ticket {
  id: string
  expiresAt: number
}

export const issueTicket = (
  ctx: Context,
  purpose: string,
  content: object,
  expiresAt: number,
  id = randomId(),
): Promise<string> => seal(ctx.config, purpose, { ...content, id, expiresAt })

/** The ticket, or undefined if it is forged, has expired or serves another purpose. */
export async function openTicket<T extends Ticket>(
  ctx: Context,
  purpose: string,
  token: string,
): Promise<T | undefined> {
  const ticket = await unseal<T>(ctx.config, purpose, token)
  return ticket && ticket.expiresAt > ctx.now() ? ticket : undefined
}
