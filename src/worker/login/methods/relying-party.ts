import { findDomain, settingsOf } from '../../core/settings/settings.ts'
import type { Context } from '../../platform/context.ts'
import { issuerParts } from '../../platform/issuer.ts'

export interface RelyingParty {
  rpID: string
  rpName: string
  /** The pages on which a passkey may be used. */
  origins: string[]
}

/** Unless the settings say otherwise: the issuer's host, for the hosted pages and the listed origins. */
export async function relyingParty(ctx: Context, domain?: string): Promise<RelyingParty> {
  const settings = await settingsOf(ctx)
  const { rpId, rpName, origins = settings.get('auth/origins') } = settings.get('auth/passkey')
  return {
    rpID: rpId ?? new URL(ctx.config.ISSUER).hostname,
    rpName:
      (domain && (await findDomain(ctx, domain))?.name) ?? rpName ?? settings.get('console/consoleConfig').stageName,
    origins: [...new Set([issuerParts(ctx.config).origin, ...origins])],
  }
}
