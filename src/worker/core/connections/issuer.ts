// Where each type of connection leads. Nothing here touches the network, so the command and the importer can use it.

interface Located {
  type: string
  issuer?: string
  tenant?: string
}

const HOMES: Record<string, string> = {
  google: 'https://accounts.google.com',
  github: 'https://github.com',
  microsoft: 'https://login.microsoftonline.com',
  apple: 'https://appleid.apple.com',
}

export const GUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/

/** Entra keeps all personal accounts in this tenant. */
export const PERSONAL_TENANT = '9188040d-6c67-4c5b-b112-36a304b66dad'

const TENANT_PATH = /\/([^/]+)\/v2\.0\/?$/

export const isTenant = (text: string): boolean => GUID.test(text) || /^(common|organizations|consumers)$/.test(text)

/** Entra's tenant: the field, or else the one in the issuer's path. */
export const tenantOf = ({ issuer = '', tenant }: Omit<Located, 'type'>): string | undefined =>
  tenant ?? TENANT_PATH.exec(issuer)?.[1]?.toLowerCase()

/** The provider's URL with no final slash, and without the path that GitHub's and Entra's issuers add to it. */
export function homeOf({ type, issuer = HOMES[type] ?? '' }: Located): string {
  const url = issuer.replace(/\/$/, '')
  if (type === 'github') return url.replace(/\/login\/oauth$/, '')
  return type === 'microsoft' ? url.replace(TENANT_PATH, '') : url
}

/**
 * The issuer under which a connection's subjects are stored. It has no final slash, so that links outlive a change of
 * spelling. Where Entra serves many tenants only imported links use it, because a login names its own tenant.
 */
export function issuerOf(connection: Located): string {
  const home = homeOf(connection)
  if (connection.type === 'github') return `${home}/login/oauth`
  if (connection.type !== 'microsoft') return home
  const tenant = tenantOf(connection)
  return `${home}/${tenant === 'consumers' ? PERSONAL_TENANT : tenant?.replace('organizations', 'common')}/v2.0`
}

/** Whether a connection to Entra admits the users of this tenant. */
export function admitsTenant(connection: Located, tid: string): boolean {
  const tenant = tenantOf(connection)
  if (tenant === 'organizations') return tid !== PERSONAL_TENANT
  return tenant === 'common' || tid === (tenant === 'consumers' ? PERSONAL_TENANT : tenant)
}

/** Whether a login through the connection can bring a subject that is stored under this issuer. */
export function isIssuerOf(connection: Located, issuer: string): boolean {
  if (issuer === issuerOf(connection)) return true
  const tid = connection.type === 'microsoft' ? tenantOf({ issuer }) : undefined
  return !!tid && GUID.test(tid) && issuer === `${homeOf(connection)}/${tid}/v2.0` && admitsTenant(connection, tid)
}

export const callbackOf = ({ ISSUER }: { ISSUER: string }, id: string): string => `${ISSUER}/connections/${id}/callback`

export const isOnLoopback = (url: string): boolean =>
  /^(localhost|127(\.\d+){3}|\[::1\])$/.test(URL.parse(url)?.hostname ?? '')
