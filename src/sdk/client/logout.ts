import { exchange } from './refresh.ts'
import type { Service } from './service.ts'
import type { Session } from './session.ts'

/** Ends the session at the service, with the hosted page's sign-on. Gives the code of the error, if there is one. */
export async function endSession(service: Service, session: Session): Promise<string | undefined> {
  const end = async (token: string) => (await service.post('/logout', {}, token)).failure?.error
  const error = await end(session.accessToken)
  if (error !== 'invalid_token') return error
  const { body, failure } = await exchange(service, session)
  return failure ? failure.error : end(body.access_token)
}
