import * as z from 'zod'
import { jsonText } from '../../../platform/json.ts'

const orText = <T>(shape: z.ZodType<T>) => z.union([shape, jsonText(shape)])

const base64 = z.string().regex(/^[\w+/=-]*$/)
const count = z.union([z.int().min(0), z.string().regex(/^\d+$/)])

const pbkdf2 = z.object({ algorithm: z.enum(['pbkdf2', 'pbkdf2-sha256', 'pbkdf2-sha512']), hashIterations: count })

const argon2 = z.object({
  algorithm: z.literal('argon2'),
  hashIterations: count,
  additionalParameters: z.object({
    type: z.tuple([z.enum(['id', 'i', 'd'])]),
    version: z.tuple([z.enum(['1.0', '1.3'])]),
    memory: z.tuple([count]),
    parallelism: z.tuple([count]),
  }),
})

function schemeOf(data: z.output<typeof pbkdf2 | typeof argon2>): string {
  if (data.algorithm !== 'argon2') {
    return `$${data.algorithm === 'pbkdf2' ? 'pbkdf2-sha1' : data.algorithm}$i=${data.hashIterations}`
  }
  const { type, version, memory, parallelism } = data.additionalParameters
  const costs = `m=${memory[0]},t=${data.hashIterations},p=${parallelism[0]}`
  return `$argon2${type[0]}$v=${version[0] === '1.3' ? 19 : 16}$${costs}`
}

/** Turns a password credential of Keycloak's into one PHC string. Its two fields may be objects or JSON texts. */
export const keycloakHash = z
  .object({
    secretData: orText(z.object({ value: base64, salt: base64 })),
    credentialData: orText(z.union([pbkdf2, argon2])),
  })
  .transform(({ secretData: { salt, value }, credentialData }) =>
    [schemeOf(credentialData), salt.replaceAll('=', ''), value.replaceAll('=', '')].join('$'),
  )

/** Turns a Firebase user's hash and salt, with the parameters of the project, into one string as Kratos writes it. */
export const firebaseHash = z
  .object({
    hash: base64,
    salt: base64,
    base64_signer_key: base64,
    base64_salt_separator: base64,
    rounds: count,
    mem_cost: count,
  })
  .transform(({ hash, salt, base64_signer_key: signer, base64_salt_separator: separator, rounds, mem_cost }) =>
    ['$firescrypt', `ln=${mem_cost},r=${rounds},p=1`, salt, hash, separator, signer].join('$'),
  )
