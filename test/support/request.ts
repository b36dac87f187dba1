import { request as httpRequest } from 'node:http'
import { Readable } from 'node:stream'
import { text as readText } from 'node:stream/consumers'

export interface RequestOptions {
  json?: unknown
  form?: Record<string, string> | URLSearchParams
  /** Sent as it is; a stream or an async iterable goes chunked. */
  body?: string | Uint8Array | AsyncIterable<string | Uint8Array>
  headers?: Record<string, string>
  /** A bearer token. */
  token?: string
  /** CF-Connecting-IP. By default each request comes from a new address, so that tests do not lock each other. */
  address?: string
  /** Hangs up when aborted. */
  signal?: AbortSignal
}

let addresses = 0

/** An address that no other request of this test file has used, from the range kept for benchmarks. */
export function freshAddress() {
  addresses++
  return `198.${18 + ((addresses >> 16) & 1)}.${(addresses >> 8) & 255}.${addresses & 255}`
}

/** One request on a connection of its own. Unlike fetch, it adds no header and follows no redirect. */
export async function send(origin: string, method: string, path: string, options: RequestOptions = {}) {
  const { body, type } = encode(options)
  const headers = new Headers({ 'cf-connecting-ip': options.address ?? freshAddress() })
  if (type) headers.set('content-type', type)
  if (options.token !== undefined) headers.set('authorization', `Bearer ${options.token}`)
  const whole = typeof body === 'string' || body instanceof Uint8Array
  if (whole) headers.set('content-length', `${Buffer.byteLength(body)}`)
  for (const [name, value] of Object.entries(options.headers ?? {})) headers.set(name, value)

  const response = await new Promise((resolve, reject) => {
    const request = httpRequest(origin, {
      method,
      path: path.replace(/^https?:\/\/[^/]+/, '').replace(/[^!-~]+/g, encodeURIComponent),
      headers: Object.fromEntries(headers),
      family: 4,
      agent: false,
      signal: options.signal,
    })
    request.on('response', resolve).on('error', reject)
    if (whole || body === undefined) request.end(body)
    else Readable.from(body).pipe(request)
  })

  const text = await readText(response)
  const received = new Headers()
  for (const [name, values] of Object.entries(response.headersDistinct)) {
    for (const value of values) received.append(name, value)
  }
  return { status: response.statusCode, headers: received, body: parse(text, received), text }
}

function encode({ json, form, body }: RequestOptions) {
  if (json !== undefined) return { body: JSON.stringify(json), type: 'application/json' }
  if (form) return { body: `${new URLSearchParams(form)}`, type: 'application/x-www-form-urlencoded' }
  return { body }
}

function parse(text: string, headers: Headers) {
  return text && /\bjson\b/.test(headers.get('content-type') ?? '') ? JSON.parse(text) : text
}
