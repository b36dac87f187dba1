import { PASSKEY, PASSWORD, RECOVERY, SMS, TOTP } from '../../../core/users/factors.ts'
import { federated } from '../../../login/methods/federated.ts'
import type { LoginContext } from '../../../login/methods/method.ts'
import { readJson } from '../../../platform/json.ts'
import type { Fields } from '../../kit/csrf.ts'

/** The strongest first, custom methods in the middle, and last those that cost money or run out. */
const ORDER = [PASSWORD, PASSKEY, TOTP, '', SMS, RECOVERY]

const rank = (method: string): number => ORDER.indexOf(ORDER.includes(method) ? method : '')

/** Those of the methods that are registered and that a form can answer, in the order in which a page offers them. */
export const offered = (ctx: LoginContext, methods: string[]): string[] =>
  [...new Set(methods)]
    .filter((method) => (ctx.methods.get(method) ?? federated) !== federated)
    .sort((a, b) => rank(a) - rank(b))

/** The account that a form names, as Keystone's `user`. */
export const userIn = ({ name, domain }: Fields): object => ({ name, domain: { id: domain?.trim() || undefined } })

/** A form as Keystone's `auth`, with one method, and the password too if one was typed. Each schema takes the fields it knows. */
export function authIn(form: Fields, method: string, challenge = form.challenge): object {
  const { password, passcode, credential = '' } = form
  const block = { challenge, credential: readJson(credential), user: { ...userIn(form), password, passcode } }
  const methods = password && method !== PASSWORD ? [method, PASSWORD] : [method]
  return { identity: { ...Object.fromEntries(methods.map((name) => [name, block])), methods } }
}
