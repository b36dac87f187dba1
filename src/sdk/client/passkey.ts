// WebAuthn's own JSON methods are not used: older browsers lack them, and on a credential that a password manager's
// extension has made, `toJSON` is missing or throws.
import { fromBase64url, toBase64url } from './encoding.ts'
import { failed } from './service.ts'
import type { Failed } from './types.ts'

export type PasskeyOptions = PublicKeyCredentialCreationOptionsJSON | PublicKeyCredentialRequestOptionsJSON

type Response = Partial<AuthenticatorAttestationResponse & AuthenticatorAssertionResponse>

const BINARY = ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle'] as const

const withBinaryId = (named: { id: string }): object => ({ ...named, id: fromBase64url(named.id) })

function ask(options: PasskeyOptions): Promise<Credential | null> {
  const shared = { ...options, challenge: fromBase64url(options.challenge) }
  if ('user' in options) {
    const binary = {
      user: withBinaryId(options.user),
      excludeCredentials: options.excludeCredentials?.map(withBinaryId),
    }
    return navigator.credentials.create({ publicKey: { ...shared, ...binary } as PublicKeyCredentialCreationOptions })
  }
  const binary = { allowCredentials: options.allowCredentials?.map(withBinaryId) }
  return navigator.credentials.get({ publicKey: { ...shared, ...binary } as PublicKeyCredentialRequestOptions })
}

/** They are only a hint, and this method too may throw. */
function transportsOf(response: Response): string[] | undefined {
  try {
    return response.getTransports?.()
  } catch {
    return undefined
  }
}

function toJson({ id, rawId, type, response }: PublicKeyCredential & { response: Response }): object {
  const fields = BINARY.map((name) => [name, response[name] ? toBase64url(response[name]) : undefined])
  const encoded = { ...Object.fromEntries(fields), transports: transportsOf(response) }
  return { id, rawId: toBase64url(rawId), type, response: encoded }
}

/** Has the browser make a passkey, or sign with one, as the service's options ask. */
export async function askForPasskey(options: PasskeyOptions): Promise<{ credential: object } | Failed> {
  try {
    const credential = await ask(options)
    if (credential) return { credential: toJson(credential as PublicKeyCredential) }
  } catch (error) {
    // Browsers say the same for "cancelled" and "there is none", so that a page cannot probe for passkeys.
    const { name, message } = error as Error
    if (name !== 'NotAllowedError') return failed('passkey_failed', message)
  }
  return failed('passkey_failed', 'No passkey was used.')
}
