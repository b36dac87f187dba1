import type { Service } from '../service.ts'
import { readSystemRow } from '../system-rows.ts'
import type { Finding } from './finding.ts'

const RISK = 'the service is under a path, where any script of the same origin can act as whoever is logged in'
const SWITCH = 'postern settings set _system/console/under_path'

async function adminConsole(service: Service): Promise<Finding> {
  const isOn = (await readSystemRow(service, 'console', 'under_path')) === true
  const fix = isOn
    ? `Unless you trust every script there, run "${SWITCH} false".`
    : `If you trust every script there, run "${SWITCH} true". The command works without it.`
  return {
    check: 'console',
    status: 'note',
    detail: `${isOn ? 'is on, although' : 'is off, because'} ${RISK}`,
    mend: fix,
  }
}

/** RFC 8414, section 3.1. The address is outside the service's path, so it is not sent the admin token. */
async function discovery({ origin, pathname }: URL, issuer: string): Promise<Finding> {
  const path = `/.well-known/oauth-authorization-server${pathname}`
  const found = await fetch(origin + path, { redirect: 'manual', signal: AbortSignal.timeout(5000) })
    .then((reply) => reply.json())
    .catch(() => undefined)
  if (found?.issuer === issuer) return { check: 'discovery', status: 'ok', detail: `${path} answers` }
  const fix = 'Route it to the service. MCP clients look there first; OpenID clients do not need it.'
  return { check: 'discovery', status: 'note', detail: `${path} does not reach the service`, mend: fix }
}

/** What an operator should know if the issuer has a path. */
export async function underPath(service: Service): Promise<Finding[]> {
  const url = new URL(service.url)
  if (url.pathname === '/') return []
  const { issuer } = await service.call<{ issuer: string }>('GET', '/.well-known/openid-configuration')
  return new URL(issuer).pathname === '/' ? [] : Promise.all([adminConsole(service), discovery(url, issuer)])
}
