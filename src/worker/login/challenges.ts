import * as z from 'zod/mini'
import { CODE_LIFETIME_MS } from '../core/messages/message.ts'
import { isSpent } from '../core/users/account.ts'
import type { UserRef } from '../core/users/reference.ts'
import type { Account } from '../core/users/table.ts'
import type { Context } from '../platform/context.ts'
import { fingerprint } from '../platform/crypto.ts'
import { issueTicket, openTicket, type Ticket } from '../platform/tickets.ts'
import { SECOND } from '../platform/time.ts'
import type { Challenge } from './methods/method.ts'

export interface OpenChallenge<State = unknown> extends Ticket {
  state: State
  /** The user, as the request named them. A passkey's challenge may be for anyone. */
  user?: UserRef
  /** Stands for the account and its credential version. */
  stamp?: string
}

export const challengeReply = z.looseObject({ challenge: z.string(), expires_in: z.int() })

export type ChallengeReply = z.output<typeof challengeReply>

/** Of one length whether or not there is an account, so that a challenge's size tells an anonymous caller nothing. */
const stampOf = (account: Account | undefined): Promise<string> =>
  fingerprint(account ? `${account.version} ${account.id}` : crypto.randomUUID())

export interface Addressee {
  user?: UserRef
  account?: Account
}

export async function issueChallenge<State>(
  ctx: Context,
  purpose: string,
  { account, user = account && { id: account.id } }: Addressee,
  { id, state, fields }: Challenge<State>,
): Promise<ChallengeReply> {
  const content = { state, user, stamp: user && (await stampOf(account)) }
  const challenge = await issueTicket(ctx, `challenge ${purpose}`, content, ctx.now() + CODE_LIFETIME_MS, id)
  return { ...fields, challenge, expires_in: CODE_LIFETIME_MS / SECOND }
}

export const openChallenge = <State>(
  ctx: Context,
  purpose: string,
  token: string,
): Promise<OpenChallenge<State> | undefined> => openTicket(ctx, `challenge ${purpose}`, token)

/** Whether this account may still answer the challenge. */
export const isAnswerable = async (challenge: OpenChallenge, account: Account): Promise<boolean> =>
  !isSpent(account, challenge) && (challenge.stamp === undefined || challenge.stamp === (await stampOf(account)))
