import type { StorageRow } from '../../worker/core/settings/storage.ts'
import { readJson } from '../../worker/platform/json.ts'
import { fold } from '../../worker/platform/text.ts'
import type { Cells } from './cells.ts'
import { keys } from './columns.ts'
import { dig, isRounded, objectsIn, toText } from './values.ts'

/**
 * Columns that hold a provider and its id for the person. Only together: `account_id` alone could be anything.
 * `uid` needs a third column, since without one it is the account's own id.
 */
const PAIRS = [
  'provider provider_account_id',
  'provider provider_user_id',
  'provider provider_id',
  'provider uid id',
  'provider uid user_id',
  'provider_name provider_id',
  'login_provider provider_key',
  'provider_id account_id',
].map(keys)
const NAMED = keys(
  'google_id github_id apple_id microsoft_id facebook_id twitter_id linkedin_id yahoo_id gamecenter_id playgames_id',
)
/** What products call a login that they check themselves. */
const LOCAL = /^(credentials?|password|email|phone|sms|local|auth0)$/i
const TYPES = {
  google: /^google(\.com|[-_]oauth2)?$/i,
  github: /^github(\.com)?$/i,
  apple: /^(signinwith)?apple(\.com)?$/i,
  microsoft: /^(microsoft(\.com|-entra-id)?|azure(-ad)?)$/i,
}

/** A person's account at a provider, which the file calls by its type or by an alias. Postern's own has an `issuer`. */
export type Link = { provider?: string; subject?: string }

export type Connection = ReturnType<typeof toConnection>

export function toConnection({ dataId, dataValue }: Pick<StorageRow, 'dataId' | 'dataValue'>) {
  const [type, issuer, domain = 'default'] = ['type', 'issuer', 'domain'].map((key) => dig(readJson(dataValue), key))
  return { id: dataId, type, issuer, domain: fold(String(domain)) }
}

/** A layout gives its links as pairs of a provider and a subject. A table has them in columns. */
export function readLinks(cells: Cells): Link[] {
  const identities: Link[] = objectsIn(cells.read('identities'))
  const columns = cells.has('provider') ? PAIRS.find((pair) => pair.every((key) => cells.byKey.has(key))) : []
  const pairs = [
    ...((cells.read('links') ?? []) as unknown[][]),
    // Postern's own identities name no provider, and pass as they are.
    ...identities.map((one) => [one.provider, one.subject]),
    columns?.slice(0, 2).map((key) => cells.at(key)) ?? [],
    ...NAMED.filter((key) => cells.at(key)).map((key) => [key.slice(0, -2), cells.at(key)]),
  ]
  const links = pairs.map((pair) => ({ provider: toText(pair[0], 'provider'), subject: toText(pair[1], 'provider') }))
  return [
    ...identities.filter((one) => one.subject && !one.provider),
    ...links.filter((one) => !LOCAL.test(one.provider ?? 'local')),
  ]
}

/** The identities for the links that fit a connection of the account's domain, and the others in words. */
export function resolveLinks(links: Link[], connections: Connection[], domain = 'default') {
  const linked = new Map<unknown, object>(links.filter(({ provider }) => !provider).map((own) => [own, own]))
  const lost = new Set<string>()
  for (const { provider, subject } of links) {
    if (!provider) continue
    const type = Object.entries(TYPES).find(([, pattern]) => pattern.test(provider))?.[0]
    const candidates = connections.filter((one) => one.domain === fold(domain))
    const ofType = candidates.filter((one) => type && one.type === type)
    const byId = candidates.find(({ id }) => fold(id) === fold(provider.replace(/^oidc\./, '')))
    // Of several connections of one type, those with an issuer lead to other servers.
    const byType = ofType.find(({ issuer }) => !issuer || ofType.length === 1)
    const connection = byId && (!type || byId.type === type || byId.type === 'oidc') ? byId : byType
    const name = /^[\w. -]{1,24}$/.test(provider) ? provider : 'a provider'
    if (!subject || isRounded(subject)) lost.add(`${name}, whose id for the person is missing or rounded`)
    else if (connection) linked.set(`${connection.id} ${subject}`, { connection: connection.id, subject })
    else lost.add(`${name}, which has no connection`)
  }
  return {
    identities: linked.size > 0 ? [...linked.values()] : undefined,
    lostLinks: [...lost].join('; ') || undefined,
  }
}
