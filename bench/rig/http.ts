import { Agent, type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http'
import { text } from 'node:stream/consumers'

/** Both contenders are told that this is their address, and requests come as from its pages. */
export const ISSUER = 'https://login.example.com'

export interface Call {
  /** Makes the request a POST. */
  json?: unknown
  token?: string
  /** By default one that has not been seen before. */
  address?: string
  headers?: Record<string, string>
  status?: number
}

export interface Reply {
  headers: IncomingHttpHeaders
  text: string
}

// An idle connection is given up before workerd would close it, at 5 s.
const agent = new Agent({ keepAlive: true, timeout: 3000 })

let addresses = 0

export function freshAddress(): string {
  addresses++
  return [10, addresses >> 16, addresses >> 8, addresses].map((part) => part & 255).join('.')
}

/** Sends a request, and throws unless it gets the status that it names, 200 by default. So no error is ever timed. */
export async function send(url: string, { json, token, address, headers, status = 200 }: Call = {}): Promise<Reply> {
  const method = json === undefined ? 'GET' : 'POST'
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const all = {
      origin: ISSUER,
      'cf-connecting-ip': address ?? freshAddress(),
      ...(json !== undefined && { 'content-type': 'application/json' }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...headers,
    }
    request(url, { method, agent, headers: all, signal: AbortSignal.timeout(30_000) }, resolve)
      .on('error', reject)
      .end(JSON.stringify(json))
  })
  const body = await text(response)
  if (response.statusCode === status) return { headers: response.headers, text: body }
  throw new Error(
    `${method} ${new URL(url).pathname} gave ${response.statusCode}, not ${status}: ${body.slice(0, 200)}`,
  )
}
