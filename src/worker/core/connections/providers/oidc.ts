import { type Fields, isFields } from '../../settings/secrets.ts'
import { call } from '../call.ts'
import { discover } from '../discovery.ts'
import { badAnswer } from '../failures.ts'
import { isTrue, refuseStale, verifyIdToken } from '../id-token.ts'
import type { Exchange, Provider } from '../provider.ts'

/** OpenID Connect Core 1.0, section 5.3.2. */
async function userinfo({ connection, server, tokens }: Exchange, subject: string): Promise<Fields> {
  if (!server.userinfo_endpoint) return {}
  const headers = { authorization: `Bearer ${tokens.access_token}` }
  const { status, json } = await call(connection, server.userinfo_endpoint, { headers })
  if (status !== 200 || !isFields(json)) throw badAnswer(connection, `userinfo answered ${status} and no claims`)
  if (json.sub !== subject) throw badAnswer(connection, 'userinfo is about another subject')
  return json
}

export const oidc: Provider = {
  server: discover,
  parameters: { scope: 'openid email profile' },
  fresh: { prompt: 'login', max_age: '0' },
  hint: 'login_hint',
  async profile(exchange) {
    const { trustEmail } = exchange.connection
    const claims = await verifyIdToken(exchange)
    refuseStale(exchange, claims)
    // Okta, for one, leaves claims to userinfo. An email and its `email_verified` are always read from one place.
    const lacksEmail = trustEmail && (claims.email === undefined || claims.email_verified === undefined)
    const more = lacksEmail ? await userinfo(exchange, claims.sub) : {}
    const { email, email_verified } = lacksEmail ? more : claims
    const isTrusted = trustEmail && isTrue(email_verified)
    return { subject: claims.sub, email: isTrusted && email, name: claims.name ?? more.name, amr: claims.amr }
  },
}
