import { failed } from './service.ts'
import type { Failed } from './types.ts'

export type PasskeyOptions = PublicKeyCredentialCreationOptionsJSON | PublicKeyCredentialRequestOptionsJSON

/** Has the browser make a passkey, or sign with one, as the service's options ask. */
export async function askForPasskey(options: PasskeyOptions): Promise<{ credential: Credential | null } | Failed> {
  try {
    const credential = await ('user' in options
      ? navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) })
      : navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options) }))
    return { credential }
  } catch (error) {
    // Browsers say the same for "cancelled" and "there is none", so that a page cannot probe for passkeys.
    const { name, message } = error as Error
    return failed('passkey_failed', name === 'NotAllowedError' ? 'No passkey was used.' : message)
  }
}
