// Client ID metadata documents (draft-ietf-oauth-client-id-metadata-document): the client's id is a URL that describes it.

import * as z from 'zod'
import { networkOf } from '../../core/lockout/address.ts'
import { type Allowance, take } from '../../core/messages/allowances.ts'
import { findThirdParty, saveThirdParty } from '../../core/third-parties/store.ts'
import type { ThirdParty } from '../../core/third-parties/table.ts'
import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import { ApiError, invalidField } from '../../platform/errors.ts'
import { jsonText } from '../../platform/json.ts'
import { say } from '../../platform/sentences.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../../platform/time.ts'
import { fetchDocument, freshFor, MAX_BYTES } from './fetch-document.ts'
import { clientMetadata, tameName, usableRedirects } from './metadata.ts'
import { whyNotFetched } from './urls.ts'

const document = clientMetadata
  .extend({
    client_id: z.string(),
    client_name: z.string().overwrite(tameName).min(1),
    client_secret: z.null().optional(),
    client_secret_expires_at: z.null().optional(),
    token_endpoint_auth_methods_supported: z.array(z.string()).nullish(),
  })
  // Section 4.1 bars shared secrets. A client that prefers a key of its own may list `none` as well.
  .refine(
    ({ token_endpoint_auth_method: method, token_endpoint_auth_methods_supported: others }) =>
      !method || method === 'none' || (!method.startsWith('client_secret') && others?.includes('none')),
    { path: ['token_endpoint_auth_method'] },
  )

const refusal = (cause: string): ApiError => invalidField('client_id', cause)

/** A known document has an allowance of its own, so that asking for made-up URLs cannot stop it from being renewed. */
async function allowances(ctx: Context, id: string, isKnown: boolean): Promise<Allowance[]> {
  const caller: Allowance = { key: `document:address:${networkOf(ctx)}`, windows: [[30, HOUR]] }
  if (isKnown) return [caller, { key: `document:id:${await fingerprint(id)}`, windows: [[30, MINUTE]] }]
  const host: Allowance = { key: `document:host:${new URL(id).hostname}`, windows: [[60, MINUTE]] }
  return [caller, host, { key: 'document:total', windows: [[5000, DAY]] }]
}

/** The client that a URL describes, from the stored copy while that is fresh. A failure is never stored (section 4.4). */
export async function readDocument(ctx: Context, id: string): Promise<ThirdParty> {
  const cause = whyNotFetched(id, ctx.config.ISSUER)
  if (cause) throw refusal(cause)
  const stored = await findThirdParty(ctx, id)
  if (stored && (stored.staleAt ?? 0) > ctx.now()) return stored

  await take(ctx, await allowances(ctx, id, stored !== undefined)).catch((error: ApiError) => {
    if (!error.retryAfter) throw error
    throw new ApiError('rate_limited', {
      sentence: say('error.tooManyDocuments'),
      retryAfterMs: error.retryAfter * SECOND,
    })
  })
  const reply = await fetchDocument(id)
  if (!reply) throw refusal(`must answer 200 at once, with at most ${MAX_BYTES} bytes`)
  const { data, error } = jsonText(document).safeParse(reply.text)
  if (!data) throw refusal(`names a document whose ${String(error.issues[0]?.path[0] ?? 'JSON')} is not valid`)
  if (data.client_id !== id) throw refusal('differs from the client_id in its document')
  const redirectUris = usableRedirects(data.redirect_uris, ctx.config.ISSUER)
  if (redirectUris.length === 0) throw refusal('names a document with no https or loopback redirect URI')
  const staleAt = ctx.now() + freshFor(reply.headers, ctx.now())
  return saveThirdParty(ctx, { id, name: data.client_name, redirectUris, secretDigest: null, staleAt })
}
