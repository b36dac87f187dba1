import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { keyedDigest, matchesDigest } from '../../platform/data-keys.ts'
import { isKnownAddress } from '../lockout/known.ts'
import { blockChallenge, unblockChallenge } from '../lockout/tries.ts'
import { type AnonymousUse, perAddress, takeForName } from './allowances.ts'
import { deliver } from './deliver.ts'
import type { Contact } from './message.ts'
import { codeMessage } from './texts.ts'
import { checkTurnstile } from './turnstile.ts'

/** Six digits. Drawn from 64 bits, so no code is measurably likelier than another. */
function drawCode(): string {
  const [draw = 0n] = crypto.getRandomValues(new BigUint64Array(1))
  return String(draw % 1_000_000n).padStart(6, '0')
}

/** A digest covers the recipient too, so a code dies when the account's number or email changes. */
const digestOf = (ctx: Context, to: string, code: string): Promise<string> => keyedDigest(ctx.config, `${to} ${code}`)

export const codeMatches = (ctx: Context, digest: string, to: string, passcode: string): Promise<boolean> =>
  matchesDigest(ctx.config, `${to} ${passcode}`, digest)

/** Sends a code for someone who has a receipt or a session, and gives its digest. */
export async function sendCode(ctx: Context, use: 'login' | 'confirm', contact: Contact): Promise<string> {
  const code = drawCode()
  await deliver(ctx, use, await codeMessage(ctx, contact, use, code), { further: [await perAddress(ctx, use)] })
  return digestOf(ctx, contact.to, code)
}

export interface AnonymousCaller {
  /** The name that was typed, whether or not it is anyone's. */
  name: string
  turnstile?: string
}

/**
 * Sends a code for an anonymous caller, or pretends to if there is no contact. Whatever depends on the contact or on its
 * account, `userId`, happens after the reply, so neither the reply nor its timing tells which. Gives the challenge's id,
 * and the code's digest.
 */
export async function sendCodeAnonymously(
  ctx: Context,
  use: AnonymousUse,
  caller: AnonymousCaller,
  contact: Contact | undefined,
  userId?: string,
): Promise<{ id: string; state: string }> {
  await checkTurnstile(ctx, caller.turnstile)
  await takeForName(ctx, `anonymous-${use}`, caller.name)
  const [id, code] = [randomId(), drawCode()]
  // A code that the limits hold back must not be open to guesses of which its owner never hears.
  await blockChallenge(ctx, id)
  const openCode = () => unblockChallenge(ctx, id)
  const send = async (): Promise<void> => {
    await new Promise((resume) => setTimeout(resume, 0))
    if (!contact) return
    const from = userId && (await isKnownAddress(ctx, userId)) ? 'known' : 'anonymous'
    await deliver(ctx, `${from}-${use}`, await codeMessage(ctx, contact, use, code), { openCode })
  }
  const digest = await digestOf(ctx, contact?.to ?? crypto.randomUUID(), code)
  ctx.background(send())
  return { id, state: digest }
}
