import { vi } from 'vitest'
import type { WebhookPayload } from '../../src/local/webhook.ts'

/** Collects what the Worker sends to its webhook. */
export function createInbox() {
  const messages: WebhookPayload[] = []
  const read = new Set<WebhookPayload>()

  /** Waits for the oldest unread message to that number or email. */
  function nextMessage(to: string) {
    const take = () => {
      const message = messages.find((candidate) => candidate.data.to === to && !read.has(candidate))
      if (!message) throw new Error(`No unread message to ${to}.`)
      read.add(message)
      return { type: message.type, ...message.data }
    }
    return vi.waitFor(take, { timeout: 15_000, interval: 10 })
  }

  return { messages, nextMessage }
}
