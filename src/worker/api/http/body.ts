import type { HonoRequest, MiddlewareHandler } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { ApiError, invalidField } from '../../platform/errors.ts'
import { readJson } from '../../platform/json.ts'

/** `form` takes JSON as well; `text` takes any content type. */
export type BodyFormat = 'json' | 'form' | 'text'

const limit = (maxSize: number): MiddlewareHandler =>
  bodyLimit({
    maxSize,
    onError: () => {
      throw new ApiError('too_large')
    },
  })

const usual = limit(64 * 1024)

/** Stands after the check of the token, so that an anonymous caller cannot make the isolate hold this much. */
export const limitImport = limit(2 * 1024 * 1024)

export const limitBody: MiddlewareHandler = (c, next) => (c.req.path === '/admin/import' ? next() : usual(c, next))

async function readText(request: HonoRequest): Promise<string> {
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(await request.arrayBuffer())
  } catch {
    throw invalidField('', 'is not UTF-8')
  }
}

/** RFC 6749, section 3.1: a parameter without a value is absent, and none may come twice. */
export function readParameters(parameters: URLSearchParams): Record<string, string> {
  const seen = new Set<string>()
  for (const name of parameters.keys()) {
    if (seen.has(name)) throw invalidField(name.slice(0, 64), 'is repeated')
    seen.add(name)
  }
  return Object.fromEntries([...parameters].filter(([, value]) => value !== ''))
}

export async function readBody(request: HonoRequest, format: BodyFormat = 'json'): Promise<unknown> {
  const text = await readText(request)
  if (format === 'text') return text
  const type = request.header('content-type')?.split(';')[0]?.trim().toLowerCase()
  if (!type && text === '') return {}
  if (format === 'form' && type === 'application/x-www-form-urlencoded')
    return readParameters(new URLSearchParams(text))
  if (type !== 'application/json') throw new ApiError('unsupported_media_type')
  const value = text === '' ? {} : readJson(text.replace(/^\ufeff/, ''))
  if (value === undefined) throw invalidField('', 'is not JSON')
  return value
}
