import type { Handler, Context as HonoContext } from 'hono'
import type { LoginContext } from '../../login/methods/method.ts'
import type { Env } from '../../platform/config.ts'
import type { Caller } from '../../platform/context.ts'
import { parse } from '../../platform/errors.ts'
import type { Schema } from '../../platform/schema.ts'
import { type BodyFormat, readBody } from './body.ts'

/** A reply that is the same for everyone, and may be cached. */
export interface PublicDocument {
  text: string
  etag: string
  headers: Headers
}

export interface AppEnv {
  Bindings: Env
  Variables: { caller: Caller; ctx: LoginContext; document?: PublicDocument }
}

export type Exchange = HonoContext<AppEnv>

/** A route's contract. It checks the input, types the handler, and is the source of the OpenAPI file. */
export interface Contract<Body = unknown, Query = unknown, Params = unknown, Reply = unknown> {
  summary: string
  /** The bearer token that the route takes. Under `/admin` it is always an administrator's. */
  auth?: 'user' | 'user or receipt'
  params?: Schema<Params>
  query?: Schema<Query>
  body?: Schema<Body>
  /** JSON if absent. */
  format?: BodyFormat
  /** Without one, the route answers 204. */
  reply?: Schema<Reply>
  status?: 200 | 201
}

interface Input<Body, Query, Params> {
  body: Body
  query: Query
  params: Params
  c: Exchange
}

export function operation<Body, Query, Params, Reply = void>(
  contract: Contract<Body, Query, Params, Reply>,
  handle: (ctx: LoginContext, input: Input<Body, Query, Params>) => Promise<NoInfer<Reply> | Response>,
): Handler<AppEnv> & { contract: Contract } {
  const handler = async (c: Exchange): Promise<Response> => {
    const input = {
      params: contract.params && parse(contract.params, c.req.param()),
      query: contract.query && parse(contract.query, withoutBlanks(c.req.query())),
      body: contract.body && parse(contract.body, await readBody(c.req, contract.format)),
      c,
    }
    const reply = await handle(c.get('ctx'), input as Input<Body, Query, Params>)
    if (reply instanceof Response) return reply
    return contract.reply ? c.json(reply, contract.status ?? 200) : c.body(null, contract.status ?? 204)
  }
  return Object.assign(handler, { contract })
}

/** `?q=&domain=` means that neither is given. */
const withoutBlanks = (query: object): object =>
  Object.fromEntries(Object.entries(query).filter(([, value]) => value !== ''))
