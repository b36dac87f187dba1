// The steps of a login by email code, and of an invitation.
import { bodyOf, codeBlock, freshEmail, login, nextCode } from '../../../support/flows.ts'

export const BY_EMAIL = { firstFactors: ['password', 'email'] }

/** An account without a password. */
export const newcomer = (service, fields = {}) =>
  service.createUser({ passwordHash: undefined, email: freshEmail(), ...fields })

export const askForCode = (service, name) => service.post('/login/challenge', { method: 'email', user: { name } })

export async function emailBlock(service, user) {
  const { challenge } = bodyOf(await askForCode(service, user.name))
  return codeBlock(await nextCode(service, user.email), challenge)
}

export const withEmail = async (service, user) => login(service, { email: await emailBlock(service, user) })

export const invite = (service, user, body = {}) => service.admin('POST', `/admin/users/${user.id}/invitation`, body)

/** The path of the invitation in a reply's `url`, or in a mail's text. */
export const linkIn = (text) => /\/ui\/invitation\?token=\S+/.exec(text)[0]
