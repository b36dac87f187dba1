import { askBeforeLogin } from '../../core/sessions/admission.ts'
import { findSession, type SignedIn } from '../../core/sessions/find.ts'
import { discardSession, draftSession, type Grant } from '../../core/sessions/start.ts'
import { issueTokens, type Tokens } from '../../core/sessions/tokens.ts'
import type { Client } from '../../core/settings/clients.ts'
import type { Context } from '../../platform/context.ts'
import type { Access } from './access.ts'

/**
 * A client's session from the hosted one, whose login it shares and with which it ends. Nothing is written yet. It asks
 * `beforeLogin`, unless that was `asked` while the user was there to read a refusal.
 */
export async function draftSignOn(
  ctx: Context,
  hosted: SignedIn,
  { client, scope, resource, secret, asked }: Access & { client: Client; secret?: string; asked?: boolean },
): Promise<Grant> {
  if (!asked) await askBeforeLogin(ctx, hosted, client.id)
  const { family, amr, authTime, expiresAt, address, country, userAgent } = hosted.session
  const inherited = { family, amr, authTime, expiresAt, address, country, userAgent }
  return draftSession(
    ctx,
    hosted.account,
    { ...inherited, clientId: client.id, scope, resource: resource ?? null },
    secret,
  )
}

/**
 * The tokens of a session that was just saved, or none if a logout came before the write and so missed it. A session
 * that gives no tokens is removed, so that a retry is no replay.
 */
export async function handOver(
  ctx: Context,
  grant: Grant,
  hosted: SignedIn,
  nonce?: string,
): Promise<Tokens | undefined> {
  let tokens: Tokens | undefined
  try {
    if (await findSession(ctx, hosted.session.id)) tokens = await issueTokens(ctx, grant, nonce)
    return tokens
  } finally {
    if (!tokens) await discardSession(ctx, grant.session).catch(() => {})
  }
}
