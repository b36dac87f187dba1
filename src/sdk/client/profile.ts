import { claimsOf } from './encoding.ts'
import type { Service, Tokens } from './service.ts'
import type { User } from './types.ts'

export type Profile = Pick<User, 'email' | 'displayName'>

interface ProfileClaims {
  email?: string
  name?: string
}

const toProfile = ({ email, name }: ProfileClaims): Profile => ({ email, displayName: name })

/** The JSON API gives no ID token, and nor does a request without the scope `openid`. */
export const profileIn = ({ id_token }: Tokens): Profile | undefined =>
  id_token ? toProfile(claimsOf(id_token)) : undefined

/** Gives nothing if the service does not answer, which must not cost the session. */
export async function askForProfile(service: Service, { access_token }: Tokens): Promise<Profile | undefined> {
  const { body, failure } = await service.post<ProfileClaims>('/userinfo', {}, access_token)
  return failure ? undefined : toProfile(body)
}
