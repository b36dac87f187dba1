import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'
import { MINUTE } from '../../platform/time.ts'

export type Channel = 'sms' | 'email'

export interface Contact {
  channel: Channel
  to: string
  /** The domain whose name and look the message bears. */
  domain?: string
}

export const mailboxOf = ({ email, domain }: { email: string | null; domain: string }): Contact | undefined =>
  email ? { channel: 'email', to: email, domain } : undefined

/** What a message says. All of it is plain text. */
export interface Content {
  subject: string
  text: string
  code?: string
  link?: { label: string; url: string }
}

export interface Message extends Contact {
  subject: string
  text: string
  /** Absent from an SMS. */
  html?: string
  /** Absent from a notice or an invitation. */
  code?: string
}

/** A failure after which it is certain that no message left. After any other, one may have. */
export class NotSent extends ApiError {}

/** Hands a message over, or throws. */
export type Provider = (ctx: Context, message: Message) => Promise<void>

export const CODE_LIFETIME_MS = 5 * MINUTE
