import { dig, objectsIn, toList, toText } from '../values.ts'
import type { References } from './source.ts'

const UNDEFINED =
  'with a group or a role that the file does not define clearly, so that any roles inside it are left out'

/** Gives the users of a Keycloak realm the roles of their groups, and those inside their composite roles. */
export const readRealm: References = (rows) => {
  const parts: unknown[] = []
  // Roles and groups may follow the users, so the realm is whole only once those are read through.
  for (const _user of rows(parts));
  // One realm's group must not give its roles to the members of its namesake in another.
  const isOne = new Set(parts.flatMap((part) => dig(part, 'realm') ?? [])).size <= 1
  const { roles, groups } = Object.assign({}, ...(isOne ? parts : []))
  const defined = Map.groupBy([...rolesIn(roles), ...groupsIn(groups, '', [])], ({ name }) => name)

  return (cells) => {
    const own = named(cells.get('realmRoles') ?? cells.read('roles'), cells.objects('clientRoles')[0])
    const paths = cells.get('groups', toList).map((path) => path.replace(/^\/?/, 'group /'))
    const held = new Set([...own, ...paths])
    // The loop also meets the roles that it adds, so it follows composites to any depth.
    for (const name of held) {
      const [only, namesake] = defined.get(name) ?? []
      // A group called a/b can have the same path as the subgroup b of a. Its members then get the roles of neither.
      if (only && !namesake) for (const role of only.holds) held.add(role)
      else if (!cells.remarks.includes(UNDEFINED)) cells.remarks.push(UNDEFINED)
    }
    return { roles: [...held].flatMap((name) => /^role (.*)/s.exec(name)?.[1] ?? []) }
  }
}

type Holder = { name: string; holds: string[] }

function rolesIn(roles: unknown): Holder[] {
  const ofClients = Object.entries(dig(roles, 'client') ?? {}).map(([client, list]) => [`${client}:`, list])
  return [['', dig(roles, 'realm')], ...ofClients].flatMap(([prefix, list]) =>
    objectsIn(list).map(({ name, composites }) => ({
      name: `role ${prefix}${toText(name, 'a role')}`,
      holds: named(dig(composites, 'realm'), dig(composites, 'client')),
    })),
  )
}

/** A subgroup has the roles of the groups above it too. */
function groupsIn(groups: unknown, parent: string, above: string[]): Holder[] {
  return objectsIn(groups).flatMap(({ name, path: given, realmRoles, clientRoles, subGroups }) => {
    const path = toText(given, 'a group') ?? `${parent}/${toText(name, 'a group')}`
    const holds = [...above, ...named(realmRoles, clientRoles)]
    return [{ name: `group ${path}`, holds }, ...groupsIn(subGroups, path, holds)]
  })
}

function named(ofRealm: unknown, ofClients: unknown): string[] {
  const ofClient = ([client, roles]: [string, unknown]) =>
    toList(roles, 'clientRoles').map((role) => `${client}:${role}`)
  const roles = [...toList(ofRealm, 'realmRoles'), ...Object.entries(ofClients ?? {}).flatMap(ofClient)]
  return roles.map((role) => `role ${role}`)
}
