import { importPKCS8, SignJWT } from 'jose'
import * as z from 'zod'
import { jsonText } from '../../../platform/json.ts'
import { SECOND } from '../../../platform/time.ts'
import { misconfigured } from '../failures.ts'
import { isTrue, verifyIdToken } from '../id-token.ts'
import { issuerOf } from '../issuer.ts'
import type { Provider } from '../provider.ts'

const SECRET_SECONDS = 300

/** Sent at a user's first authorization only, and unsigned, so nothing but the name is taken from it. */
const user = jsonText(z.object({ name: z.object({ firstName: z.string().nullish(), lastName: z.string().nullish() }) }))

export const apple: Provider = {
  // Not discovered: Apple's document has at times named another issuer than its tokens.
  async server({ connection }) {
    const issuer = issuerOf(connection)
    return {
      issuer,
      authorization_endpoint: `${issuer}/auth/authorize`,
      token_endpoint: `${issuer}/auth/token`,
      jwks_uri: `${issuer}/auth/keys`,
    }
  },
  parameters: { scope: 'name email', response_mode: 'form_post' },
  fresh: {},
  withoutPkce: true,
  /** Made for each call, so that none ever expires. */
  async clientSecret(ctx, connection) {
    const key = await importPKCS8(connection.private_key ?? '', 'ES256').catch(() => {
      throw misconfigured(connection, 'private_key cannot sign')
    })
    const iat = Math.floor(ctx.now() / SECOND)
    const claims = { iss: connection.team_id, sub: connection.client_id, aud: issuerOf(connection) }
    return new SignJWT({ ...claims, iat, exp: iat + SECRET_SECONDS })
      .setProtectedHeader({ alg: 'ES256', kid: connection.key_id })
      .sign(key)
  },
  async profile(exchange) {
    const { sub, email, email_verified, amr } = await verifyIdToken(exchange)
    const given = user.safeParse(exchange.parameters.get('user')).data?.name
    const name = [given?.firstName, given?.lastName].filter(Boolean).join(' ')
    return { subject: sub, email: isTrue(email_verified) && email, name, amr }
  },
}
