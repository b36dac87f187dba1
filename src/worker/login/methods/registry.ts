import { canonicalName, methodName, PASSWORD_ALIAS } from '../../core/settings/policy.ts'
import { PASSWORD } from '../../core/users/factors.ts'
import { ApiError } from '../../platform/errors.ts'
import { email } from './email.ts'
import { federated } from './federated.ts'
import type { AuthMethod, LoginContext } from './method.ts'
import { passkey } from './passkey.ts'
import { password } from './password.ts'
import { recovery } from './recovery.ts'
import { sms } from './sms.ts'
import { totp } from './totp.ts'

export const builtInMethods: AuthMethod[] = [password, sms, totp, passkey, recovery]

/** Built in too, unless a program has a method of its own under the name. */
const replaceable: AuthMethod[] = [email, federated]

/** The built-in methods and the further ones, by name. */
export function registerMethods(further: AuthMethod[]): LoginContext['methods'] {
  const methods = new Map<string, AuthMethod>()
  for (const method of [...builtInMethods, ...further]) {
    const { name } = method
    if (!methodName.safeParse(name).success || ['methods', PASSWORD_ALIAS].includes(name) || methods.has(name)) {
      throw new TypeError(`The method name "${name}" is taken or malformed.`)
    }
    if (!method.amr || !method.input || !method.check) {
      throw new TypeError(`The method "${name}" needs amr, input and check.`)
    }
    methods.set(name, method)
  }
  for (const method of replaceable) if (!methods.has(method.name)) methods.set(method.name, method)
  return methods
}

/** The keys under which a method's block may stand. */
export const blockKeys = (name: string): string[] =>
  canonicalName(name) === PASSWORD ? [name, PASSWORD, PASSWORD_ALIAS] : [name]

export function methodNamed(ctx: LoginContext, name: string): AuthMethod {
  const method = ctx.methods.get(canonicalName(name))
  if (!method) throw new ApiError('unknown_method')
  return method
}
