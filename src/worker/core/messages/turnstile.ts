import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { ApiError, invalidField } from '../../platform/errors.ts'
import { readJson } from '../../platform/json.ts'
import { say } from '../../platform/sentences.ts'
import { post } from './message.ts'

export const turnstileToken = z.string().max(2048).optional().describe('Needed if Turnstile keys are configured')

/** Passes at once where no Turnstile keys are configured. */
export async function checkTurnstile({ config, address }: Context, token: string | undefined): Promise<void> {
  if (!config.TURNSTILE_SECRET_KEY) return
  if (!token) throw invalidField('turnstile', 'is required', say.humanCheckFailed)
  const { text } = await post('turnstile', new URL('/turnstile/v0/siteverify', config.TURNSTILE_URL), {
    body: JSON.stringify({ secret: config.TURNSTILE_SECRET_KEY, response: token, remoteip: address }),
    headers: { 'content-type': 'application/json' },
  })
  if ((readJson(text) as { success?: unknown } | undefined)?.success !== true) {
    throw new ApiError('forbidden', { sentence: say.humanCheckFailed })
  }
}
