import { Secret } from 'otpauth'
import { keycloakHash } from '../../../worker/core/users/hashes/fields.ts'
import type { Cells } from '../cells.ts'
import { dig, objectsIn, toJson, toList, toText } from '../values.ts'
import type { Source } from './source.ts'

const UNDEFINED =
  'with a group or a role that the file does not define clearly, so that any roles inside it are left out'

const typeOf = ({ type }: Record<string, unknown>) => toText(type, 'type')?.toLowerCase() ?? ''
const password = (cells: Cells) => cells.objects('credentials').find((one) => typeOf(one) === 'password') ?? {}
const actions = (cells: Cells) => cells.get('requiredActions', toList).join().toUpperCase()

/** The `users` of a realm, as the command line exports them. */
export const keycloak: Source = {
  title: 'Keycloak users',
  marks: ['realmRoles|clientRoles|requiredActions|federatedIdentities', 'credentials username'],
  columns: {
    passwordHash(cells) {
      // Old exports have the parts on the credential itself.
      const { hashedSaltedValue: value, salt, ...credential } = password(cells)
      const { secretData = value && { value, salt }, credentialData = credential } = credential
      if (!secretData) return undefined
      const algorithm = toText(dig(toJson(credentialData, 'credentialData'), 'algorithm'), 'algorithm')
      return keycloakHash.safeParse({ secretData, credentialData }).data ?? `{${algorithm}}`
    },
    password(cells) {
      const { value } = password(cells)
      return typeof value === 'string' && value ? `{noop}${value}` : value
    },
    passwordTemporary: (cells) => actions(cells).includes('UPDATE_PASSWORD') || password(cells).temporary,
    mfaEnabled: (cells) => /CONFIGURE_TOTP|WEBAUTHN-REGISTER/.test(actions(cells)) || undefined,
    factorList: (cells) =>
      cells
        .objects('credentials')
        .filter((one) => !/^password(-history)?$/.test(typeOf(one)))
        .map(toFactor),
    links: (cells) => cells.objects('federatedIdentities').map((one) => [one.identityProvider, one.userId]),
    roles(cells, notes) {
      const own = named(cells.get('realmRoles') ?? cells.read('roles'), cells.objects('clientRoles')[0])
      const groups = cells.get('groups', toList).map((path) => notes(path.replace(/^\/?/, 'group /')))
      // A group called a/b can have the same path as the subgroup b of a. Its members then get the roles of neither.
      const clear = groups.filter((found) => found.length === 1)
      const roles = new Set([...own, ...clear.flat(2)])
      let isComplete = clear.length === groups.length
      // The loop also meets the roles that it adds, so it follows composites to any depth.
      for (const role of roles) {
        const found = notes(`role ${role}`)
        for (const held of found.flat()) roles.add(held)
        isComplete &&= found.length > 0
      }
      if (!isComplete) cells.remarks.push(UNDEFINED)
      return [...roles]
    },
  },
  *notes(rows) {
    const parts: unknown[] = []
    // Roles and groups may follow the users, so the realm is whole only once those are read through.
    for (const _user of rows(parts));
    // One realm's group must not give its roles to the members of its namesake in another.
    if (new Set(parts.flatMap((part) => dig(part, 'realm') ?? [])).size > 1) return
    const { roles, groups } = Object.assign({}, ...parts)
    const ofClients = Object.entries(dig(roles, 'client') ?? {}).map(([client, list]) => [`${client}:`, list])
    for (const [prefix, list] of [['', dig(roles, 'realm')], ...ofClients]) {
      for (const { name, composites } of objectsIn(list)) {
        yield [`role ${prefix}${toText(name, 'a role')}`, named(dig(composites, 'realm'), dig(composites, 'client'))]
      }
    }
    yield* groupsIn(groups, '', [])
  },
}

/** A subgroup has the roles of the groups above it too. */
function* groupsIn(groups: unknown, parent: string, above: string[]): Generator<[string, string[]]> {
  for (const { name, path: given, realmRoles, clientRoles, subGroups } of objectsIn(groups)) {
    const path = toText(given, 'a group') ?? `${parent}/${toText(name, 'a group')}`
    const roles = [...above, ...named(realmRoles, clientRoles)]
    yield [`group ${path}`, roles]
    yield* groupsIn(subGroups, path, roles)
  }
}

function named(ofRealm: unknown, ofClients: unknown): string[] {
  const ofClient = ([client, roles]: [string, unknown]) =>
    toList(roles, 'clientRoles').map((role) => `${client}:${role}`)
  return [...toList(ofRealm, 'realmRoles'), ...Object.entries(ofClients ?? {}).flatMap(ofClient)]
}

function toFactor(credential: Record<string, unknown>): object {
  const data = toJson(credential.credentialData, 'credentialData')
  const key = dig(toJson(credential.secretData, 'secretData'), 'value')
  const kind = ['subType', 'digits', 'period', 'algorithm'].map((field) => JSON.stringify(dig(data, field))).join()
  if (typeof key !== 'string' || kind !== '"totp",6,30,"HmacSHA1"') return { [typeOf(credential)]: {} }
  return { totp: { secret: dig(data, 'secretEncoding') === 'BASE32' ? key : Secret.fromUTF8(key).base32 } }
}
