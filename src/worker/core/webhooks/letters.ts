import { randomId } from '../../platform/crypto.ts'
import type { AuditEvent } from '../audit/table.ts'
import { viewEvent } from '../audit/view.ts'
import type { Account } from '../users/table.ts'
import { viewForAdmin } from '../users/view.ts'
import type { Letter } from './table.ts'

/** An event for each of these webhooks. Its body is fixed here, so every attempt tells the same. */
export function lettersOf(event: AuditEvent, account: Account | undefined, webhookIds: string[]): Letter[] {
  const { type, userId } = event
  const data = { ...viewEvent(event), user: account && viewForAdmin(account) }
  const body = JSON.stringify({ type, timestamp: data.at, data })
  return webhookIds.map((id) => ({ id: `msg_${randomId()}`, endpoint: `webhooks/${id}`, type, userId, body }))
}
