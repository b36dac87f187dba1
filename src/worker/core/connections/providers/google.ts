import { discover } from '../discovery.ts'
import { isTrue, verifyIdToken } from '../id-token.ts'
import type { Provider } from '../provider.ts'

export const google: Provider = {
  server: discover,
  parameters: { scope: 'openid email profile' },
  // Google has no prompt=login.
  fresh: { prompt: 'select_account' },
  hint: 'login_hint',
  async profile(exchange) {
    const { issuer } = exchange.server
    const bare = issuer.replace(/^https?:\/\//, '')
    const claims = await verifyIdToken(exchange, ({ iss }) => (iss === bare ? bare : issuer))
    const { sub, email, hd, name, amr } = claims
    // Google runs Gmail's and a Workspace's mailboxes. Any other may have changed hands since Google verified it.
    const organisation = typeof hd === 'string' && hd ? hd : undefined
    const isTrusted = isTrue(claims.email_verified) && (organisation || /@gmail\.com$/i.test(String(email)))
    return { subject: sub, email: isTrusted && email, organisation, name, amr }
  },
}
