import * as z from 'zod'
import type { Context } from '../../platform/context.ts'
import { withDeadline } from '../../platform/deadline.ts'
import { ApiError } from '../../platform/errors.ts'
import { toApiError } from '../../platform/failures.ts'
import type { HookEvent, Hooks, SignUpAnswer } from '../../platform/hooks.ts'
import { domain, line } from '../../platform/text.ts'
import { findAnyClient } from '../sessions/party.ts'
import { HOSTED_CLIENT } from '../settings/clients.ts'
import { languageFor } from '../settings/words.ts'
import { isThirdParty } from '../third-parties/id.ts'
import { metadata } from '../users/profile.ts'
import type { Account } from '../users/table.ts'
import { viewForAdmin } from '../users/view.ts'
import { Refusal } from './refusal.ts'

const TIMEOUT_MS = 3000

/** Whom a hook is asked about. */
export interface Subject {
  account: Account
  /** Undefined or `HOSTED_CLIENT` for the hosted pages. */
  clientId: string | undefined
}

export interface LoginSubject extends Subject {
  amr: string[]
}

const record = z.record(z.string(), z.unknown())

/** A copy as JSON has it, so that what is checked is what is signed or stored. */
const jsonObject = record.transform((value) => JSON.parse(JSON.stringify(value))).pipe(record)

const loginAnswer = z.strictObject({ refuse: z.string().trim().min(1).max(1000).optional() })

const signUpAnswer = loginAnswer.extend({
  roles: z.array(line(64)).max(64).optional(),
  domain: z.optional(domain),
  metadata: jsonObject.pipe(metadata).optional(),
})

// Taken as a claim, a refusal would let in the user whom it was meant to keep out.
const claimsAnswer = jsonObject.refine((claims) => !('refuse' in claims), { path: ['refuse'] })

async function clientFor(ctx: Context, id = HOSTED_CLIENT): Promise<HookEvent['client']> {
  if (id === HOSTED_CLIENT) return null
  return { id, name: (await findAnyClient(ctx, id))?.name ?? id, thirdParty: isThirdParty(id) }
}

async function eventFor(ctx: Context, { account, clientId }: Subject): Promise<Omit<HookEvent, 'signal'>> {
  const client = await clientFor(ctx, clientId)
  const { address, country, env } = ctx
  const language = languageFor(ctx.languages)
  const user = structuredClone(viewForAdmin(account))
  return { user, client, address, country, language, env }
}

/** Calls a hook and checks its answer. The log is told what went wrong, but no message or value, which may be secret. */
async function run<T>(
  ctx: Context,
  name: keyof Hooks,
  subject: Subject,
  schema: z.ZodType<T>,
  call: (event: HookEvent) => unknown,
): Promise<T> {
  const failure = (what: string): ApiError => new ApiError('unavailable', { detail: `the ${name} hook ${what}` })
  const event = await eventFor(ctx, subject)
  const result = await withDeadline(TIMEOUT_MS, async (signal) => {
    const late = new Promise((_, reject) => signal.addEventListener('abort', reject))
    try {
      return schema.safeParse((await Promise.race([late, call({ ...event, signal })])) ?? {})
    } catch (error) {
      throw failure(signal.aborted ? 'took over 3 s' : `threw ${toApiError(error).detail ?? 'a value'}`)
    }
  })
  if (result.success) return result.data
  throw failure(`gave a malformed ${String(result.error.issues[0]?.path[0] ?? 'answer')}`)
}

export async function runBeforeSignUp(ctx: Context, subject: Subject, method: string): Promise<SignUpAnswer> {
  const call = (event: HookEvent) => ctx.hooks?.beforeSignUp?.({ ...event, method })
  const answer = await run(ctx, 'beforeSignUp', subject, signUpAnswer, call)
  if (answer.refuse) throw new Refusal('beforeSignUp', answer.refuse)
  return answer
}

export async function runBeforeLogin(ctx: Context, subject: LoginSubject): Promise<void> {
  const call = (event: HookEvent) => ctx.hooks?.beforeLogin?.({ ...event, amr: [...subject.amr] })
  const { refuse } = await run(ctx, 'beforeLogin', subject, loginAnswer, call)
  if (refuse) throw new Refusal('beforeLogin', refuse)
}

export const runClaims = (ctx: Context, subject: LoginSubject): Promise<Record<string, unknown>> =>
  run(ctx, 'claims', subject, claimsAnswer, (event) => ctx.hooks?.claims?.({ ...event, amr: [...subject.amr] }))
