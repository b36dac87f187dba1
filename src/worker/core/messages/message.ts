import type { Context } from '../../platform/context.ts'
import { fetchWithin, type Reply } from '../../platform/deadline.ts'
import { ApiError } from '../../platform/errors.ts'
import { MINUTE } from '../../platform/time.ts'

export type Channel = 'sms' | 'email'

export interface Contact {
  channel: Channel
  to: string
}

export interface Message extends Contact {
  subject: string
  text: string
  /** Absent from a notice. */
  code?: string
}

/** Hands a message over, or throws `unavailable`. */
export type Provider = (ctx: Context, message: Message) => Promise<void>

export const CODE_LIFETIME_MS = 5 * MINUTE

const PROVIDER_TIMEOUT_MS = 4000

/** A provider's reply may quote the message, so the log gets only its status or code. */
export const providerFailure = (name: string, cause: unknown): ApiError =>
  new ApiError('unavailable', { detail: `${name}: ${String(cause).slice(0, 60)}` })

/** One POST, never repeated: most providers have no idempotency key, and a retry could send the message twice. */
export async function post(name: string, url: string | URL, init: RequestInit): Promise<Reply> {
  const reply = await fetchWithin(PROVIDER_TIMEOUT_MS, url, { ...init, method: 'POST' }).catch((error: Error) => {
    throw providerFailure(name, error.name)
  })
  if (!reply.ok) throw providerFailure(name, `HTTP ${reply.status}`)
  return reply
}
