import { randomId } from '../../platform/crypto.ts'
import { DEFAULT_CLIENT, HOSTED_CLIENT } from '../settings/clients.ts'
import type { Settings } from '../settings/settings.ts'
import type { Session } from './table.ts'

/** A new session's salt. It ends in the client's registration, so that a later client with the same id cannot use it. */
export function saltFor(settings: Settings, clientId: string): string {
  const registration = settings.registration(clientId)
  return registration ? `${randomId(12)}.${registration}` : randomId()
}

/** False once the session's client is deleted, by whatever means, even if its id is registered again. */
export const hasClient = ({ clientId, salt }: Session, settings: Settings): boolean =>
  clientId === DEFAULT_CLIENT || clientId === HOSTED_CLIENT || settings.isRegistered(clientId, salt.split('.')[1])
