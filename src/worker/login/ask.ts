import * as z from 'zod/mini'
import { anyPolicy } from '../core/domains/policies.ts'
import { turnstileToken } from '../core/messages/turnstile.ts'
import type { Policy } from '../core/settings/policy.ts'
import { policyFor } from '../core/settings/settings.ts'
import { domainIn, refKey, refsIn, userBlock } from '../core/users/reference.ts'
import { invalidField } from '../platform/errors.ts'
import { opaque } from '../platform/text.ts'
import { type ChallengeReply, issueChallenge } from './challenges.ts'
import { findUnlessLocked } from './lookup.ts'
import type { LoginContext } from './methods/method.ts'
import { methodNamed } from './methods/registry.ts'
import { resume } from './receipts.ts'
import { canUse, waysInOf } from './ways-in.ts'

export const challengeRequest = z.object({
  method: z.string(),
  receipt: z.nullish(opaque),
  user: z.optional(userBlock),
  turnstile: turnstileToken,
})

/** Starts a method that needs a challenge: sends the code, or makes the WebAuthn options. */
export async function askChallenge(
  ctx: LoginContext,
  request: z.output<typeof challengeRequest>,
): Promise<ChallengeReply> {
  const method = methodNamed(ctx, request.method)
  if (!method.challenge) throw invalidField('method', 'has no challenge')
  const purpose = `login ${method.name}`

  if (request.receipt) {
    const { receipt, account } = await resume(ctx, request.receipt, 'mfa_required', 'reset')
    if (!receipt.methods.includes(method.name)) throw invalidField('method', 'cannot come next')
    return issueChallenge(ctx, purpose, { account }, await method.challenge(ctx, { account }))
  }

  const [user] = await refsIn(ctx, request.user)
  const found = await findUnlessLocked(ctx, user)
  const domain = domainIn(user)
  const begins = ({ firstFactors, rules }: Policy): boolean =>
    (method.firstFactors ? firstFactors : rules.map(([first]) => first)).includes(method.name)
  // The domain behind an id must not show in the answer.
  if (!(domain ? begins(await policyFor(ctx, { domain })) : await anyPolicy(ctx, begins))) {
    throw invalidField('receipt', 'is required, as no rule begins with this method')
  }
  const ways = found?.enabled && (await waysInOf(ctx, found))
  const account = ways && begins(ways.policy) && canUse(ctx, ways, method.name) ? found : undefined
  const anonymous = { name: user && refKey(user), turnstile: request.turnstile }
  return issueChallenge(ctx, purpose, { user, account }, await method.challenge(ctx, { account, stranger: anonymous }))
}
