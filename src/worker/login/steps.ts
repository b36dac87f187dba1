import * as z from 'zod/mini'
import { DOMAINS } from '../core/settings/parts.ts'
import { canonicalName, isDistinct } from '../core/settings/policy.ts'
import { expectRow } from '../core/settings/settings.ts'
import { DEFAULT_DOMAIN, refsIn, type UserRef, userBlock } from '../core/users/reference.ts'
import { invalidField, parse } from '../platform/errors.ts'
import type { Schema } from '../platform/schema.ts'
import { opaque } from '../platform/text.ts'
import { type OpenChallenge, openChallenge } from './challenges.ts'
import type { AuthMethod, LoginContext } from './methods/method.ts'
import { blockKeys, methodNamed } from './methods/registry.ts'

/** Keystone's `auth`: the list of methods, and beside it a block for each. */
export const auth = z.object({
  identity: z.looseObject({
    methods: z.array(z.string()).check(
      z.minLength(1),
      z.maxLength(8),
      z.refine((names) => isDistinct(names.map(canonicalName)), 'repeats a method'),
    ),
  }),
})

export type Auth = z.output<typeof auth>

/** One method's part of a request. */
export interface Step {
  method: AuthMethod
  input: unknown
  /** Undefined also where it is forged or has expired. */
  challenge?: OpenChallenge
  /** Every way in which the block and its challenge name the user. */
  refs: UserRef[]
}

const anyBlock = z.object({ user: z.optional(userBlock) })
const challengedBlock = z.object({ challenge: opaque })

/** Starts to read the row of the domain that the blocks name. It checks nothing. */
export function expectDomain(ctx: LoginContext, { identity }: Auth): void {
  const named = Object.values(identity).map((block) => anyBlock.safeParse(block).data?.user?.domain)
  const domain = named.find(Boolean)
  expectRow(ctx, DOMAINS, domain?.id ?? domain?.name ?? DEFAULT_DOMAIN)
}

/** Checks the form of every block, so that a malformed request is refused before anything is read or counted. */
export async function readSteps(ctx: LoginContext, { identity }: Auth, hasReceipt: boolean): Promise<Step[]> {
  const named = identity.methods.map((name) => ({ name, method: methodNamed(ctx, name) }))
  const steps: Step[] = []
  for (const { name, method } of named) {
    const key = blockKeys(name).find((candidate) => identity[candidate] !== undefined) ?? name
    const read = <T>(schema: Schema<T>): T => parse(schema, identity[key], ['auth', 'identity', key])
    const input = read(method.input)
    const challenge =
      method.challenge && (await openChallenge(ctx, `login ${method.name}`, read(challengedBlock).challenge))
    const refs = [challenge?.user, ...(await refsIn(ctx, read(anyBlock).user)), method.identify?.(input)]
    steps.push({ method, input, challenge, refs: refs.filter((ref) => ref !== undefined) })
  }
  if (!hasReceipt && steps.every(({ method, refs }) => refs.length === 0 && !method.challenge)) {
    throw invalidField(`auth.identity.${identity.methods[0]}.user`, 'needs an id or a name')
  }
  return steps
}
