import { oncePer } from '../../platform/memo.ts'
import { allowsFirstFactor, type Policy } from '../settings/policy.ts'
import type { Settings } from '../settings/settings.ts'
import { readTyped } from '../settings/typed.ts'
import { linksOf, wayOf } from '../users/identities.ts'
import { DEFAULT_DOMAIN } from '../users/reference.ts'
import type { Account, Link } from '../users/table.ts'
import { isIssuerOf } from './issuer.ts'
import { connections, type Outline, outline } from './kind.ts'

/** Each row less its secrets, so that nothing is decrypted. Undefined where even that much is corrupt. */
const outlinesIn = oncePer(
  (settings: Settings) =>
    new Map(
      settings.ids(connections.group).map((id): [string, Outline | undefined] => {
        const reading = readTyped(outline, settings.text(connections.group, id))
        return [id, reading.state === 'ok' ? { ...reading.value, id } : undefined]
      }),
    ),
)

const ofDomain = (settings: Settings, domain: string): Outline[] =>
  [...outlinesIn(settings).values()].filter((one): one is Outline => one?.domain === domain)

/** Whether any connection serves a domain other than `default`. */
export const servesOtherDomains = (settings: Settings): boolean =>
  [...outlinesIn(settings).values()].some((one) => one && one.domain !== DEFAULT_DOMAIN)

/** The domain's connections that its policy allows as first factors, by name. */
export const allowedConnections = (settings: Settings, domain: string, policy: Policy): Outline[] =>
  ofDomain(settings, domain)
    .filter(({ id }) => allowsFirstFactor(policy, wayOf(id)))
    .sort((a, b) => a.name.localeCompare(b.name))

/** The connections through which an account's identity can log in. */
export const connectionsFor = (settings: Settings, { domain }: Account, link: Link): Outline[] =>
  ofDomain(settings, domain).filter((connection) => isIssuerOf(connection, link.issuer))

/** What to call a link's provider, also once its connection is gone. */
export function providerName(settings: Settings, account: Account, link: Link): string {
  const serving = connectionsFor(settings, account, link)
  return (serving.find(({ id }) => id === link.connection) ?? serving[0])?.name ?? link.issuer
}

/** The connections of all the account's identities. A corrupt row that may be one of them is taken to have `trustMfa`. */
export function connectionsHeld(settings: Settings, account: Account): Pick<Outline, 'id' | 'trustMfa'>[] {
  const corrupt = [...outlinesIn(settings)].flatMap(([id, readable]) => (readable ? [] : { id, trustMfa: true }))
  return linksOf(account).flatMap((link) => {
    const serving = connectionsFor(settings, account, link)
    return [...serving, ...corrupt.filter(({ id }) => serving.length === 0 || id === link.connection)]
  })
}
