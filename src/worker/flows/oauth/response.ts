import type { Context } from '../../platform/context.ts'

export const RESPONSE_MODES = ['query', 'form_post'] as const

/** Where and how a result may be sent: to a redirect URI that the client has registered. */
export interface ReturnAddress {
  redirect_uri: string
  response_mode: (typeof RESPONSE_MODES)[number]
  state?: string
  /** The client's id, if the URI is an outsider's choice and not the operator's. */
  thirdParty?: string
}

/** A result or an error, for the browser to carry to the client. */
export interface AuthorizationResponse extends Omit<ReturnAddress, 'state'> {
  parameters: Record<string, string>
}

/** Adds the client's `state`, and `iss` as RFC 9207 asks. */
export const responseTo = (
  ctx: Context,
  { redirect_uri, response_mode, state, thirdParty }: ReturnAddress,
  result: Record<string, string>,
): AuthorizationResponse => ({
  redirect_uri,
  response_mode,
  thirdParty,
  parameters: { ...result, ...(state !== undefined && { state }), iss: ctx.config.ISSUER },
})
