import * as z from 'zod/mini'
import type { Context } from '../../platform/context.ts'
import { fingerprint } from '../../platform/crypto.ts'
import * as text from '../../platform/text.ts'
import { spellingsOf } from './spellings.ts'
import type { Account } from './table.ts'

export { DEFAULT_DOMAIN } from '../../platform/text.ts'

/** A way to name an account. Names and domains are folded. `spellings` is set if the name has several. */
export type UserRef = { id: string } | { name: string; domain: string; spellings?: string[] } | { handle: string }

/** The `user` of a Keystone block, less its secret. */
export const userBlock = z.object({
  id: z.optional(text.userId),
  name: z.optional(text.name),
  domain: z.optional(
    z
      .object({ id: z.optional(text.domain), name: z.optional(text.domain) })
      .check(z.refine(({ id, name }) => !id || !name || id === name, 'names two domains')),
  ),
})

export type UserBlock = z.output<typeof userBlock>

/** Every way in which a block names its user. */
export async function refsIn(ctx: Context, { id, name, domain }: UserBlock = {}): Promise<UserRef[]> {
  const refs: UserRef[] = id ? [{ id }] : []
  if (!name) return refs
  const spellings = await spellingsOf(ctx, name)
  const ref = { name: text.fold(name), domain: domain?.id ?? domain?.name ?? text.DEFAULT_DOMAIN }
  return [...refs, spellings.length > 1 ? { ...ref, spellings } : ref]
}

/** The domain in which a name was typed. An id says nothing of one. */
export const domainIn = (ref: UserRef | undefined): string | undefined =>
  ref && 'domain' in ref ? ref.domain : undefined

/** What a passkey knows its account by. */
export const handleOf = (id: string): Promise<string> => fingerprint(id)

export const loginNamesOf = ({ name, email }: Pick<Account, 'name' | 'email'>): string[] => [
  ...new Set([name, email ?? name].map(text.fold)),
]

export function answersTo(account: Account, ref: UserRef): boolean {
  if ('id' in ref) return ref.id === account.id
  if ('handle' in ref) return ref.handle === account.handle
  return (
    ref.domain === account.domain && (ref.spellings ?? [ref.name]).some((name) => loginNamesOf(account).includes(name))
  )
}

/** Equal for equal references, however they are spelt. So an unknown name is counted as one, just as an account is. */
export const refKey = (ref: UserRef): string =>
  JSON.stringify('name' in ref ? { name: ref.spellings?.at(-1) ?? ref.name, domain: ref.domain } : ref)
