import type { Context } from '../../platform/context.ts'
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

/** A failure after which it is certain that no message left. After any other, one may have. */
export class NotSent extends ApiError {}

/** Hands a message over, or throws. */
export type Provider = (ctx: Context, message: Message) => Promise<void>

export const CODE_LIFETIME_MS = 5 * MINUTE
