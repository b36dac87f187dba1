import { discover } from '../discovery.ts'
import { badAnswer, notAdmitted } from '../failures.ts'
import { isTrue, refuseStale, verifyIdToken } from '../id-token.ts'
import { admitsTenant, GUID, homeOf, issuerOf, tenantOf } from '../issuer.ts'
import type { Connection } from '../kind.ts'
import type { Provider } from '../provider.ts'

const issuerAt = (connection: Connection, tenant: unknown): string => `${homeOf(connection)}/${tenant}/v2.0`

export const microsoft: Provider = {
  server(lookup) {
    const tenant = tenantOf(lookup.connection) ?? ''
    const at = issuerAt(lookup.connection, tenant)
    if (GUID.test(tenant)) return discover(lookup, at)
    // For many tenants, the issuer has a placeholder or the id of one of them.
    return discover(lookup, at, (issuer) => issuer === issuerAt(lookup.connection, issuer.split('/').at(-2)))
  },
  parameters: { scope: 'openid email profile' },
  fresh: { prompt: 'login', max_age: '0' },
  hint: 'login_hint',
  async profile(exchange) {
    const { connection } = exchange
    const claims = await verifyIdToken(exchange, ({ tid }) => issuerAt(connection, tid))
    const { iss, sub, tid, oid, name, amr } = claims
    if (typeof tid !== 'string' || !GUID.test(tid)) throw badAnswer(connection, 'the ID token names no tenant')
    if (!admitsTenant(connection, tid)) throw notAdmitted(connection, `the user is of the tenant ${tid}`)
    if (typeof oid !== 'string') throw badAnswer(connection, 'the ID token has no oid')
    refuseStale(exchange, claims)
    return {
      issuer: iss,
      // `sub` changes with the client id, and `oid` does not. Other products' exports have either, and no tenant.
      subject: oid,
      aliases: [...new Set([oid, sub])].map((subject) => ({ issuer: issuerOf(connection), subject })),
      // A tenant's administrator can write any email. `xms_edov` says that the tenant owns its domain.
      email: isTrue(claims.xms_edov) && claims.email,
      name,
      amr,
    }
  },
}
