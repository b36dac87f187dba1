import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { pause } from '../../platform/time.ts'
import type { Account } from '../users/table.ts'
import { discardSession, draftSession, type Grant, saveSession, sessionSecret } from './start.ts'
import type { Session } from './table.ts'
import { persist } from './take-back.ts'
import { asUnconfirmed, confirmSession } from './unconfirmed.ts'

/** A session whose row is on its way before the password is known to be right. Until then its secret goes to nobody. */
export interface EarlySession {
  grant: Grant
  saved: Promise<void>
  /** Call it when the tokens are to be handed out. */
  keep(): void
  /** After the reply, confirms the row if it was kept, and otherwise removes it. */
  close(): void
}

export async function saveEarly(
  ctx: Context,
  account: Account,
  fields: Pick<Session, 'clientId' | 'amr' | 'passed'>,
): Promise<EarlySession> {
  const grant = await draftSession(ctx, account, fields)
  const saved = saveSession(ctx, asUnconfirmed(grant.session))
  const answered = saved.catch(() => {})
  let isKept = false
  return {
    grant,
    saved,
    keep() {
      isKept = true
    },
    close() {
      if (isKept) persist(ctx, () => confirmSession(ctx, grant.session))
      // The pause lets a refusal leave first, so that it takes no longer for an account that exists.
      else ctx.background(answered.then(() => pause(0)).then(() => discardSession(ctx, grant.session)))
    },
  }
}

/** Sends a statement that finds no row, so that a login with no session to write takes the time of one that has. */
export async function saveNothing(ctx: Context): Promise<undefined> {
  ctx.background(discardSession(ctx, { id: await fingerprint(sessionSecret()) }))
}
