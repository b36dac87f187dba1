import { guarded } from '../../core/lockout/settle.ts'
import { policyFor } from '../../core/settings/settings.ts'
import { languageFor } from '../../core/settings/words.ts'
import { blankAccount } from '../../core/users/account.ts'
import { FEDERATED, wayOf } from '../../core/users/identities.ts'
import type { Account } from '../../core/users/table.ts'
import type { Browser, Outcome } from '../../login/conclude.ts'
import { login } from '../../login/login.ts'
import { federatedBlock } from '../../login/methods/federated.ts'
import type { LoginContext } from '../../login/methods/method.ts'
import { hex, randomBytes } from '../../platform/crypto.ts'
import { ApiError } from '../../platform/errors.ts'
import { publicTag } from '../../platform/languages.ts'
import { say } from '../../platform/sentences.ts'
import type { Ticket } from '../../platform/tickets.ts'
import { registerAccount } from '../account/register.ts'
import { type Arrival, holdersOf, linkFor } from './holders.ts'

/** The identity has no account, and its email has one. It must log in before the two are linked. */
const LINK_REQUIRED = { status: 'link_required' } as const

/** An email that another account holds unverified stays there, and the new account goes without. */
async function signUp(ctx: LoginContext, arrival: Arrival, isEmailTaken: boolean): Promise<Account> {
  const { connection, identity } = arrival
  if (!(connection.signUp ?? (await policyFor(ctx, connection)).signUp)) {
    throw new ApiError('forbidden', { sentence: say('error.identityUnknown', { name: connection.name }) })
  }
  await guarded(ctx, { counts: 'address', methods: [FEDERATED] }, async () => true)
  const email = (isEmailTaken ? undefined : identity.email) ?? null
  const draft = {
    ...(await blankAccount(ctx, email ?? `${connection.id}-${hex(randomBytes(4))}`)),
    domain: connection.domain,
    email,
    emailVerified: email !== null,
    displayName: identity.displayName ?? null,
    locale: publicTag(languageFor(ctx.languages)),
    identities: [linkFor(ctx, arrival, 'sign-up')],
  }
  return registerAccount(ctx, draft, {
    method: FEDERATED,
    clientId: undefined,
    signUp: connection.signUp,
    email: identity.email,
  })
}

/** Undefined if the identity's email belongs to an account that it is not linked to. */
async function accountFor(ctx: LoginContext, arrival: Arrival, retries = 2): Promise<Account | undefined> {
  const { linked, mailboxOwner, isEmailTaken } = await holdersOf(ctx, arrival)
  if (linked || mailboxOwner) return linked
  // Of two first logins at once, the later finds the account that the earlier made.
  return signUp(ctx, arrival, isEmailTaken).catch((error) => {
    const hasLost = error instanceof ApiError && error.code === 'conflict' && retries > 0
    return hasLost ? accountFor(ctx, arrival, retries - 1) : Promise.reject(error)
  })
}

/** Takes a verified identity through the chain, as the first factor of its account, which it makes if need be. */
export async function logInBy(
  ctx: LoginContext,
  arrival: Arrival,
  trip: Ticket,
  browser: Browser,
): Promise<Outcome | typeof LINK_REQUIRED> {
  const account = await accountFor(ctx, arrival)
  if (!account) return LINK_REQUIRED
  const verified = { ...trip, way: wayOf(arrival.connection.id), providerMfa: arrival.identity.mfa }
  const identity = { methods: [FEDERATED], [FEDERATED]: await federatedBlock(ctx, account, verified) }
  return login(ctx, { auth: { identity } }, 'hosted', browser).catch((error) => {
    // The usual sentence speaks of a wrong password.
    if (!(error instanceof ApiError) || error.code !== 'login_failed') throw error
    throw new ApiError('login_failed', {
      sentence: say('error.providerNotAdmitted', { name: arrival.connection.name }),
    })
  })
}
