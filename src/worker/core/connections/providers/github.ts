import * as z from 'zod'
import { call } from '../call.ts'
import { badAnswer, misconfigured } from '../failures.ts'
import { homeOf, issuerOf } from '../issuer.ts'
import type { Exchange, Provider } from '../provider.ts'

const user = z.object({ id: z.int().positive(), login: z.string().nullish(), name: z.string().nullish() })
const emails = z.array(z.object({ email: z.string(), primary: z.boolean(), verified: z.boolean() }))

async function read<T>({ connection, tokens }: Exchange, path: string, schema: z.ZodType<T>): Promise<T> {
  const api = homeOf(connection).replace(/^https:\/\/github\.com$/, 'https://api.github.com')
  const headers = { authorization: `Bearer ${tokens.access_token}` }
  const { status, json } = await call(connection, api + path, { headers })
  // A GitHub App needs the permission to read email addresses.
  if (status === 403 || status === 404) throw misconfigured(connection, `${path} answered ${status}`)
  const { data } = schema.safeParse(json)
  if (status !== 200 || !data) throw badAnswer(connection, `${path} answered ${status} and no usable body`)
  return data
}

/** Plain OAuth, with no discovery and no ID token. */
export const github: Provider = {
  async server({ connection }) {
    const issuer = issuerOf(connection)
    return { issuer, authorization_endpoint: `${issuer}/authorize`, token_endpoint: `${issuer}/access_token` }
  },
  parameters: { scope: 'user:email' },
  fresh: { prompt: 'select_account' },
  hint: 'login',
  async profile(exchange) {
    const [{ id, login, name }, addresses] = await Promise.all([
      read(exchange, '/user', user),
      read(exchange, '/user/emails?per_page=100', emails),
    ])
    // A login can pass to someone else, and the id cannot.
    const email = addresses.find(({ primary, verified }) => primary && verified)?.email
    return { subject: String(id), email, name: name || login }
  },
}
