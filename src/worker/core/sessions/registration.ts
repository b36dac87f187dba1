import type { Context } from '../../platform/context.ts'
import { randomId } from '../../platform/crypto.ts'
import { DEFAULT_CLIENT, HOSTED_CLIENT, isRegistered } from '../settings/clients.ts'
import { isThirdParty } from '../third-parties/id.ts'
import type { Session } from './table.ts'

/** A new session's salt. It ends in the client's registration, so that a later client with the same id cannot use it. */
export const saltFor = (registration: string | undefined): string =>
  registration ? `${randomId(12)}.${registration}` : randomId()

/** For a third party's session, this is the stamp of its consent. */
export const registrationIn = ({ salt }: Session): string | undefined => salt.split('.')[1]

/**
 * False once the session's client is deleted, by whatever means, even if its id is registered again. A third party is in
 * no setting, and `clientOf` looks for it.
 */
export const hasClient = async (ctx: Context, session: Session): Promise<boolean> =>
  [DEFAULT_CLIENT, HOSTED_CLIENT].includes(session.clientId) ||
  isThirdParty(session.clientId) ||
  isRegistered(ctx, session.clientId, registrationIn(session))
