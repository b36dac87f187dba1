import type { Child } from 'hono/jsx'
import { findNames } from '../../core/users/find.ts'
import type { Context } from '../../platform/context.ts'
import { withQuery } from '../kit/visit.ts'
import { CONSOLE } from './access.tsx'

export const USERS = `${CONSOLE}/users`

/** An id may be any text, even `..`, so it goes in the query. */
export const userPath = (id: string, page = 'show'): string => withQuery(`${USERS}/${page}`, { id })

export const UserLink = ({ id, name }: { id: string; name: string }): Child => (
  <a href={userPath(id)}>
    <bdi>{name}</bdi>
  </a>
)

type MaybeId = string | null | undefined

/** Gives a way to show each of these ids: by name, or as it is if no account has it. */
export async function linksTo(ctx: Context, ids: MaybeId[]): Promise<(id: MaybeId) => Child> {
  const names = await findNames(ctx, [...new Set(ids.flatMap((id) => id ?? []))])
  return (id) => {
    const name = id && names.get(id)
    return id && (name ? <UserLink id={id} name={name} /> : <bdi>{id}</bdi>)
  }
}
