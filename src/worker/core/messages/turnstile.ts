import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { ApiError, invalidField } from '../../platform/errors.ts'
import { optional } from '../../platform/schema.ts'
import { say } from '../../platform/sentences.ts'
import { post } from './post.ts'

export const turnstileToken = optional(z.string().check(z.maxLength(2048)), 'Needed if Turnstile keys are configured')

/** Passes at once where no Turnstile keys are configured. */
export async function checkTurnstile({ config, address }: Context, token: string | undefined): Promise<void> {
  if (!config.TURNSTILE_SECRET_KEY) return
  if (!token) throw invalidField('turnstile', 'is required', say('error.humanCheckFailed'))
  const { ok, json, reason, detail } = await post(config, {
    name: 'turnstile',
    url: new URL('/turnstile/v0/siteverify', config.TURNSTILE_URL),
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ secret: config.TURNSTILE_SECRET_KEY, response: token, remoteip: address }),
    reasonIn: ['error-codes'],
  })
  if (ok && json.success === true) return
  if (reason?.endsWith('-secret')) throw new ApiError('misconfigured', { detail: `TURNSTILE_SECRET_KEY: ${detail}` })
  if (json.success !== false || reason === 'internal-error') throw new ApiError('unavailable', { detail })
  throw new ApiError('forbidden', { sentence: say('error.humanCheckFailed'), detail })
}
